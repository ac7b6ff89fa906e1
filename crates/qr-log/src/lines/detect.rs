//! Finds which program wrote a log.

use qr_input::InputError;
use qr_input::table::TextFile;

use super::pattern::Patterns;
use super::program::Program;
use super::programs::{NGINX, PROGRAMS};
use super::{LineReader, nginx};
use crate::format::{Column, LogFormat, Preset, Syntax};

/// The lines of each file, and the bytes of all, that the programs are compared on.
const SAMPLE_LINES: usize = 1_000;
const SAMPLE_BYTES: usize = 4 << 20;

/// A file, and its name if there are several.
type File<'f, 'a> = (Option<&'f str>, &'f TextFile<'a>);

/// The reader of the lines of `files`, if `format` or their contents say that they are no table.
pub(crate) fn reader_for(
    files: &[File<'_, '_>],
    format: &LogFormat,
) -> Result<Option<LineReader>, InputError> {
    let preset = match &format.syntax {
        Some(Syntax::Pattern(pattern)) => {
            return Ok(Some(LineReader::new(Patterns::given(pattern)?, None, format)));
        }
        Some(Syntax::Nginx(log_format)) => return of_nginx(log_format, format).map(Some),
        Some(Syntax::Preset(Preset::Slurm)) => return Ok(None),
        Some(Syntax::Preset(preset)) => Some(*preset),
        None => None,
    };
    let meant =
        PROGRAMS.iter().filter(|program| preset.is_none_or(|preset| preset == program.preset));
    let programs: Vec<(&Program, Patterns)> = meant
        .map(|&program| Ok((program, program.patterns()?)))
        .collect::<Result<_, InputError>>()?;
    let mut best = best_match(&programs, &sample(files, SAMPLE_LINES, |_| true)?)?;
    // Lines that serve may follow many that do not, as when the format was changed.
    let known = preset.or(best.map(|program| program.preset));
    if known.is_some() && best.is_none_or(|program| program.fault.is_some()) {
        let serves = |line: &str| {
            let mut sound = programs.iter().filter(|(program, _)| program.fault.is_none());
            sound.any(|(program, patterns)| Some(program.preset) == known && patterns.matches(line))
        };
        best = best_match(&programs, &sample(files, usize::MAX, serves)?)?.or(best);
    }
    match (best, programs.first()) {
        (Some(Program { fault: Some(cause), advice, .. }), _) => {
            Err(InputError::new(*cause, *advice))
        }
        (Some(program), _) => Ok(Some(LineReader::new(program.patterns()?, Some(program), format))),
        (None, Some((program, _))) if preset.is_some() => Err(InputError::new(
            format!("no line is in the format of {}", program.name),
            program.advice,
        )),
        (None, _) => Ok(None),
    }
}

fn of_nginx(log_format: &str, format: &LogFormat) -> Result<LineReader, InputError> {
    let patterns = nginx::patterns(&[log_format])?;
    for (column, what) in [(Column::Duration, "durations"), (Column::Exit, "times")] {
        let has = |name| patterns.position(name).is_some();
        if format.columns[column as usize].is_none() && !NGINX.headings(column).any(has) {
            return Err(InputError::new(
                format!("this format of nginx has no {what}"),
                NGINX.advice,
            ));
        }
    }
    Ok(LineReader::new(patterns, Some(&NGINX), format))
}

/// Those to `keep` of the first `reach` lines of each file.
fn sample(
    files: &[File<'_, '_>],
    reach: usize,
    keep: impl Fn(&str) -> bool,
) -> Result<Vec<String>, InputError> {
    let (mut sample, mut line) = (Vec::new(), String::new());
    for &(name, file) in files {
        let named = |error: InputError| name.into_iter().fold(error, InputError::in_file);
        let (mut lines, mut kept, mut bytes) = (file.lines().map_err(named)?, 0, 0);
        while lines.number() < reach
            && kept < SAMPLE_LINES
            && bytes < SAMPLE_BYTES / files.len()
            && lines.next_text(&mut line).map_err(named)?
        {
            if keep(line.trim_end()) {
                sample.push(line.trim_end().into());
                (kept, bytes) = (kept + 1, bytes + line.len());
            }
        }
    }
    Ok(sample)
}

/// The program that matches most of the `lines`. One whose log serves beats one whose log does not.
fn best_match(
    programs: &[(&'static Program, Patterns)],
    lines: &[String],
) -> Result<Option<&'static Program>, InputError> {
    let mut best = None;
    for (program, patterns) in programs {
        let count =
            |patterns: &Patterns| lines.iter().filter(|line| patterns.matches(line)).count();
        let matched = count(patterns);
        let usual = program.mostly.map(|pattern| Patterns::of_program(&[pattern])).transpose()?;
        let rank = (program.fault.is_none(), matched);
        if matched > 0
            && usual.is_none_or(|usual| 2 * count(&usual) >= matched)
            && best.is_none_or(|(_, best)| rank > best)
        {
            best = Some((*program, rank));
        }
    }
    Ok(best.map(|(program, _)| program))
}
