//! Linear programs as MPS.

use qr_core::{ProductForm, Rewards};

use crate::{Error, LinearProgram};

/// One of the paper's linear programs in free MPS, for HiGHS and its like. Its optimum is the gain.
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
    let program = program.build(model, rewards)?;
    let mut text = format!("NAME qrq\nOBJSENSE\n    {sense}\nROWS\n N GAIN\n");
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
        text += &format!("    X{variable} GAIN {gain:?}\n");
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
