//! Linear programs as MPS.

use qr_core::{ProductForm, Rewards};

use crate::{Error, LinearProgram};

/// One of the paper's linear programs in free MPS, for HiGHS and its like. Its optimum is the gain.
/// Clp ignores its `OBJSENSE` and GLPK refuses it: give those [`mps_minimizing`].
///
/// The columns `X0`, `X1`, … are Γ in lexicographic order of macrostates for
/// [`LinearProgram::Balanced`]. For the others they are the probabilities of the microstates, then
/// the admitted shares of them. LP solvers drop coefficients below about 1e-9, so their answer can
/// be wrong when the weights span more than that.
pub fn mps(
    model: &dyn ProductForm,
    rewards: &Rewards,
    program: LinearProgram,
) -> Result<String, Error> {
    let sense = if program == LinearProgram::Worst { "MIN" } else { "MAX" };
    Ok(format!("NAME qrq\nOBJSENSE\n    {sense}\n{}", sections(model, rewards, program, 1.0)?))
}

/// The program of [`mps`] as a minimum, which every solver assumes. Its optimum is *minus* the
/// gain, except for [`LinearProgram::Worst`], which is a minimum already.
pub fn mps_minimizing(
    model: &dyn ProductForm,
    rewards: &Rewards,
    program: LinearProgram,
) -> Result<String, Error> {
    let (sign, minimum) =
        if program == LinearProgram::Worst { (1.0, "the gain") } else { (-1.0, "minus the gain") };
    // Without the word FREE, Clp takes some short lines for the format with fixed columns.
    let sections = sections(model, rewards, program, sign)?;
    Ok(format!("* The minimum is {minimum}.\nNAME qrq FREE\n{sections}"))
}

/// From `ROWS` to the end, with the objective multiplied by `sign`.
fn sections(
    model: &dyn ProductForm,
    rewards: &Rewards,
    program: LinearProgram,
    sign: f64,
) -> Result<String, Error> {
    let program = program.build(model, rewards)?;
    let mut text = String::from("ROWS\n N GAIN\n");
    let mut columns = vec![Vec::new(); program.objective.len()];
    for (k, row) in program.rows.iter().enumerate() {
        text += &format!(" {} R{k}\n", if row.equality { 'E' } else { 'L' });
        row.terms
            .iter()
            .filter(|&(_, &entry)| entry != 0.0)
            .for_each(|(&variable, &entry)| columns[variable].push((k, entry)));
    }
    text += "COLUMNS\n";
    for (variable, (column, gain)) in columns.iter().zip(&program.objective).enumerate() {
        text += &format!("    X{variable} GAIN {:?}\n", sign * gain + 0.0);
        text.extend(column.iter().map(|(k, entry)| format!("    X{variable} R{k} {entry:?}\n")));
    }
    text += "RHS\n";
    text.extend(
        program
            .rows
            .iter()
            .enumerate()
            .filter(|(_, row)| row.rhs != 0.0)
            .map(|(k, row)| format!("    RHS R{k} {:?}\n", row.rhs)),
    );
    Ok(text + "ENDATA\n")
}
