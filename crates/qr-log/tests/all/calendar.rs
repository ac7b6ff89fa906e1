//! Zones and changes of the clocks.

use crate::support::{assert_refused, read, says, sojourns, stamps, stays};

const BERLIN: &str = "zone=Europe/Berlin";

#[test]
fn the_calendar_follows_the_clocks() {
    let naive =
        stays(&[("2024-03-30 12:00", ""), ("2024-03-31 12:00", ""), ("2024-10-28 09:00", "")]);
    let written = stays(&[
        ("2024-03-30 12:00+01:00", ""),
        ("2024-03-31 12:00+02:00", ""),
        ("2024-10-26 12:00+02:00", ""),
        ("2024-10-28 09:00+01:00", ""),
    ]);
    for records in
        [read(naive, "zone=Europe/Berlin time_unit=hour"), read(written, "time_unit=hour")]
    {
        let (calendar, rows) = (records.calendar().unwrap(), records.rows());
        assert_eq!(rows[1].arrival(), 23.0);
        let (sunday, last) = (calendar.local(23.0), rows[rows.len() - 1].arrival());
        assert_eq!((sunday.day(), sunday.weekday(), sunday.seconds()), (19_813, 6, 43_200.0));
        assert_eq!(calendar.time_at(sunday.day(), 43_200.0), 23.0);
        assert_eq!(calendar.local(last).to_string(), "2024-10-28T09:00:00+01:00");
        assert_eq!(calendar.time_at(calendar.local(last).day(), 32_400.0), last);
        let quarters: Vec<f64> =
            (0..220 * 96).map(|k| calendar.time_at(19_812, f64::from(k) * 900.0)).collect();
        assert!(quarters.is_sorted());
    }
}

#[test]
fn a_time_on_the_hour_stays_on_it_in_any_unit() {
    let cells: Vec<String> = (0..24).map(|hour| format!("2025-07-09T{hour:02}:00:00")).collect();
    let mut times = vec![("2024-01-01T00:00:07", "")];
    times.extend(cells.iter().map(|cell| (cell.as_str(), "")));
    for unit in ["ms", "minute", "hour", "day"] {
        assert_eq!(stamps(&read(stays(&times), &format!("time_unit={unit}")))[1..], cells);
    }
}

#[test]
fn a_repeated_hour_is_settled_by_the_order_of_the_file() {
    let night = [
        ("2024-10-27 01:50", "2024-10-27 02:10"),
        ("2024-10-27 02:20", "2024-10-27 02:30"),
        ("2024-10-27 02:50", "2024-10-27 03:00"),
        ("2024-10-27 02:10", "2024-10-27 02:15"),
        ("2024-10-27 03:10", "2024-10-27 03:15"),
    ];
    let records = read(stays(&night), BERLIN);
    assert_eq!(sojourns(&records), [1_200.0, 600.0, 4_200.0, 300.0, 300.0]);
    assert_eq!(stamps(&records)[3], "2024-10-27T02:10:00+01:00");
    assert!(records.warnings().is_empty());

    let open = read(stays(&night[2..3]), BERLIN);
    assert_eq!(sojourns(&open), [600.0]);
    assert!(says(open.warnings(), "may be an hour out"));
}

#[test]
fn a_zone_that_cannot_be_right_is_refused() {
    assert_refused(stays(&[("2024-03-31 02:30", "")]), BERLIN, Some(2), "skipped");
    assert_refused(stays(&[("2024-03-31 02:30", "")]), "zone=Europe/Berln", None, "Europe/Berlin");
    let mixed = stays(&[("2024-03-04 09:00", "2024-03-04 08:10Z")]);
    assert_refused(&mixed, "", Some(2), "--zone");
    assert_eq!(sojourns(&read(&mixed, BERLIN)), [600.0]);
}

#[test]
fn stays_an_hour_out_on_one_night_get_a_warning() {
    let warns =
        |times: &[(&str, &str)]| says(read(stays(times), "").warnings(), "an hour too long");
    // Where long stays are usual, only a night on which some zone changes is suspect.
    let long = ("2024-03-01 09:00", "2024-03-01 17:00");
    assert!(warns(&[long, ("2024-03-10 01:55", "2024-03-10 03:05")]));
    assert!(!warns(&[long, ("2024-03-12 01:55", "2024-03-12 03:05")]));
    let short = ("2024-03-01 09:00", "2024-03-01 09:10");
    assert!(warns(&[short, ("2024-03-12 01:55", "2024-03-12 03:05")]));
    // An event inside the hour shows that it was not skipped.
    let inside = ("2024-03-10 02:30", "2024-03-10 02:40");
    assert!(!warns(&[short, ("2024-03-10 01:55", "2024-03-10 03:05"), inside]));
}
