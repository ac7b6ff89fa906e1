//! The ways to write a time.

use crate::support::{assert_refused, format, read, says, sojourns, stamps, stays, try_read};

fn arrivals(cells: &[&str]) -> String {
    stays(&cells.iter().map(|&cell| (cell, cell)).collect::<Vec<_>>())
}

#[test]
fn the_usual_spellings_of_one_instant_agree() {
    let spellings = [
        "2024-02-29T13:05:09Z",
        "2024-02-29 13:05:09",
        "2024/2/29 13:05:09",
        "20240229T130509Z",
        "20240229130509",
        "20240229130509000",
        "29.02.2024 13:05:09",
        "29.02.2024 13.05.09",
        "2/29/2024 1:05:09 PM",
        "2/29/24 1:05:09\u{202f}p.m.",
        "29/2/2024 01:05:09 μμ",
        "2024/2/29 下午 1:05:09",
        "2024. 2. 29. 오후 1:05:09",
        "2024年2月29日 13:05:09",
        "29 Feb 2024 13:05:09 UTC",
        "Feb 29, 2024, 1:05:09 pm",
        "Thu, 29 Feb 2024 14:05:09 +0100",
        "[29/Feb/2024:08:05:09 -0500]",
        "2024-02-29T18:35:09+05:30",
        "29-Feb-24 13:05:09",
        "February 29th 2024 at 5:05:09 AM PST",
        "2024-02-29T14:05:09.000+01:00[Europe/Paris]",
        "Thu Feb 29 2024 14:05:09 GMT+0100 (Central European Time)",
        "2024-03-01 01:05:09+12",
        "2024-02-29 13:05.15",
        "1709211909",
        "1709211909000",
        "1709211909000000",
        "1709211909000000000",
    ];
    for text in spellings {
        let found = stamps(&read(arrivals(&[text]), "zone=UTC"));
        assert_eq!(found, ["2024-02-29T13:05:09+00:00"], "{text}");
    }
}

#[test]
fn no_word_or_digit_is_dropped() {
    for text in [
        "2023-02-29",
        "2024-13-01",
        "2024-01-01 25:00",
        "2024-01-01 10:60",
        "2024-01-01 10:00 CST",
        "2024-01-01 13:00 PM",
        "2024-01-01 01:08:57 م",
        "2024-01-01 01:08:57 вечера",
        "2024-01-01 01:08:57 +0100 PM",
        "2024-01-01 01:08:57 +0100 evening",
        "2024-01-01 01:08:57 EST+01",
        "2024-01-01T09.50",
        "2024-01-01 10:00:",
        "soon",
    ] {
        assert_refused(arrivals(&["2024-01-01 00:00", text]), "", Some(3), "cannot be read");
    }
}

#[test]
fn a_fraction_after_minutes_is_of_a_minute() {
    assert_eq!(sojourns(&read(stays(&[("2024-01-30 09:00", "2024-01-30 09:00.46")]), "")), [27.6]);
    assert_refused(stays(&[("09:00", "09:00.46")]), "", Some(2), "cannot be read");
}

#[test]
fn epochs_obey_the_time_unit_and_keep_every_digit() {
    let millis = stays(&[("1706605227717", "1706605317717")]);
    assert_eq!(sojourns(&read(&millis, "time_unit=minute"))[0] as f32, 1.5);
    assert_eq!(stamps(&read(&millis, "zone=Asia/Tokyo")), ["2024-01-30T18:00:27.717+09:00"]);
    assert_refused(&millis, "time_unit=ns", None, "--number-unit");
    let nanos = stays(&[("1706605227000000000", "1706605227000000003")]);
    assert_eq!(sojourns(&read(nanos, "time_unit=ns")), [3.0]);

    // A count from 0 that passes through the range of epochs is none.
    let counts: Vec<String> = (0..9u64).map(|k| (k * 400_000_000).to_string()).collect();
    let counts: Vec<&str> = counts.iter().map(String::as_str).collect();
    assert!(read(arrivals(&counts), "").calendar().is_none());
    let stray = ["1706605227717", "1706605227718", "1706605227719", "0"];
    assert_refused(arrivals(&stray), "", Some(5), "milliseconds since 1970");
    assert_refused("arrival,duration\n1706605227717,120\n", "", None, "--number-unit");
}

#[test]
fn digits_that_may_be_dates_are_asked_about() {
    let packed = stays(&[("20240130095959", "20240130100009")]);
    assert_eq!(sojourns(&read(packed, "")), [10.0]);
    let short = stays(&[("240130095959", "240130100009")]);
    assert_refused(&short, "", Some(2), "--date-format %y%m%d%H%M%S");
    assert_eq!(sojourns(&read(&short, "date_format=%y%m%d%H%M%S")), [10.0]);
    assert_eq!(sojourns(&read(&short, "number_unit=s")), [4_050.0]);
}

#[test]
fn serial_dates_are_asked_about() {
    let log = stays(&[("45355.375", "45355.3819444444")]);
    assert_refused(&log, "time_unit=minute", Some(2), "--number-unit day");
    let records = read(&log, "time_unit=minute number_unit=day");
    assert_eq!(stamps(&records), ["2024-03-04T09:00:00"]);
    assert_eq!(sojourns(&records), [10.0]);
    assert_eq!(read(&log, "number_unit=second").rows()[0].arrival(), 45_355.375);
}

#[test]
fn the_order_of_a_date_is_given_or_settled_or_asked() {
    let first =
        |cells: &[&str], options| stamps(&read(arrivals(cells), options))[0][..10].to_owned();
    assert_eq!(first(&["01.05.2024"], "date_order=month-first"), "2024-01-05");
    assert_eq!(first(&["01.05.2024"], ""), "2024-05-01");
    assert_eq!(first(&["01.05.2024", "01.13.2024"], ""), "2024-01-05");
    assert_eq!(first(&["24-01-10", "24-01-11"], ""), "2024-01-10");
    assert_eq!(first(&["24-01-10", "25-01-10"], ""), "2010-01-24");
    assert_eq!(first(&["24/01/10", "24/01/11"], ""), "2024-01-10");
    assert_eq!(first(&["24-01-10"], "date_order=year-first"), "2024-01-10");
    assert_eq!(first(&["13/02/99"], ""), "1999-02-13");
    assert_refused(arrivals(&["24-01-10"]), "", Some(2), "--date-order year-first");
    assert_refused(arrivals(&["13/01/2024"]), "date_order=month-first", Some(2), "--date-order");
    assert_refused(arrivals(&["13/01/2024", "01/14/2024"]), "", Some(3), "--date-order");

    // The row that settles it, or that is in doubt, may come long after the first ones.
    let late = |early, last| [vec![early; 2_000], vec![last]].concat();
    assert_eq!(first(&late("01/02/2024", "01/13/2024"), ""), "2024-01-02");
    assert_refused(arrivals(&late("2024-01-01", "01/02/2024")), "", Some(2_002), "--date-order");
}

#[test]
fn the_decimal_mark_may_be_settled_late() {
    let cells = [vec!["1"; 2_000], vec!["1.234", "2.000,5"]].concat();
    assert_eq!(read(arrivals(&cells), "").rows()[2_000].arrival(), 1_234.0);
}

#[test]
fn lengths_of_time_are_read_in_every_form() {
    let log = |cell: &str| format!("arrival\tduration\n2024-03-04 09:00\t{cell}\n");
    for cell in [
        "93784.5",
        "93784,5",
        "26:03:04.5",
        "1-2:03:04,5",
        "1.02:03:04.5000000",
        "1 days 02:03:04.500000",
        "1 day, 2:03:04.500000",
        "PT26H3M4.5S",
        "26h3m4.5s",
    ] {
        assert_eq!(sojourns(&read(log(cell), "")), [93_784.5], "{cell}");
    }
    assert_refused(log("3:20"), "", Some(2), "ambiguous");
    assert_eq!(sojourns(&read(log("3:20"), "number_unit=second")), [200.0]);
    assert_eq!(sojourns(&read(log("3:20"), "number_unit=minute")), [12_000.0]);
    for cell in ["-5", "-0:00:05", "0:61:00", "-1 days +23:59:59", "long", "1e308"] {
        assert_eq!(try_read(log(cell), &format("")).unwrap_err().line(), Some(2), "{cell}");
    }
    assert_refused("arrival,duration\n5,0:01:00\n", "", Some(2), "--number-unit");
}

#[test]
fn units_that_the_file_states_are_used() {
    let headed = "arrival,Wait (s),talkMin\n2024-03-04 09:00,30,2\n";
    let format = format("service_column=talkMin").with_option("wait_column", "Wait (s)").unwrap();
    assert_eq!(sojourns(&try_read(headed, &format).unwrap()), [150.0]);
    let below = "arrival,wait,service\n,mm:ss,[h]\n2024-03-04 09:00,1:30,2\n";
    assert_eq!(sojourns(&read(below, "")), [7_290.0]);
    assert!(says(read(below, "number_unit=s").warnings(), "in hours"));
}

#[test]
fn times_of_day_take_their_date_from_a_column() {
    let log = "date,arrival,start,exit\n2024-03-04,23:58:00,23:59:00,0:03:00\n2024-03-05,9:00 AM,9:01 AM,9:02 AM\n";
    let records = read(log, "");
    assert_eq!(stamps(&records), ["2024-03-04T23:58:00", "2024-03-05T09:00:00"]);
    assert_eq!(sojourns(&records), [300.0, 120.0]);
    // A second behind is a slip, and not a wait of a day.
    assert_refused(log.replace("23:59:00", "23:57:59"), "", Some(2), "before the arrival");
    assert_refused(log.replace("date", "day"), "", Some(3), "--date-column");
    assert_eq!(sojourns(&read(stays(&[("9:00", "9:10"), ("17:00", "17:01")]), "")), [600.0, 60.0]);
}

#[test]
fn events_that_tie_in_the_file_tie_in_any_unit() {
    let rows = (0..59).map(|s| format!("2024-03-04 09:00:{s:02}.1,0.3,0.7\n"));
    let records = read(
        rows.fold("arrival,wait,service\n".to_owned(), |log, row| log + &row),
        "number_unit=s time_unit=minute",
    );
    assert!(records.rows().windows(2).all(|pair| pair[0].end() == pair[1].arrival()));
}

#[test]
fn a_zone_that_a_pattern_reads_is_kept() {
    let format = qr_log::LogFormat::default().with_date_format("%Y-%m-%d %H:%M %Q");
    let read = |arrival, exit| crate::support::try_read(stays(&[(arrival, exit)]), &format);
    let records = read("2024-03-04 09:00 America/New_York", "2024-03-04 15:10 Europe/Berlin");
    assert_eq!(sojourns(&records.unwrap()), [600.0]);
    assert!(read("2024-10-27 02:30 Europe/Berlin", "2024-10-27 04:00 Europe/Berlin").is_err());
}

#[test]
fn a_length_may_count_days_as_pandas_writes_them() {
    let log = "arrival,duration\n2024-03-04,P0DT0H5M0S\n2024-03-05,P1DT0H0M0.5S\n";
    assert_eq!(sojourns(&read(log, "")), [300.0, 86_400.5]);
    assert_refused(log.replace("P1D", "P1M"), "", Some(3), "length of time");
}

#[test]
fn a_unit_in_a_heading_needs_no_flag_and_outlasts_one_for_other_columns() {
    let log = "arrival,duration_us,Wait (ms),service_level\n1706605227,250000,100,3\n";
    for options in ["time_unit=ms", "time_unit=ms number_unit=s"] {
        let records = read(log, options);
        assert_eq!((sojourns(&records), records.wait(0)), (vec![250.0], Some(100.0)));
        assert!(records.warnings().is_empty());
    }
}
