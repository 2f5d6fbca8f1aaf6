//! Tables that are not the spectrum that the run asks for.

use super::convention::Quantity;
use super::header::Header;
use super::labels::{Label, Role};
use super::text::{Fault, Text};

const SPECTRA: &str = "`*_matterpower.dat` of CAMB, or `*_pk.dat` of CLASS (from `output = mPk`)";

fn instead(line: usize, what: &str) -> Fault {
    Fault::new(line, format!("the table holds {what}, and not a power spectrum P(k)"))
        .with_help(format!("use the matter power spectrum instead: {SPECTRA}; if this is one, state its `form`"))
}

/// Refuses a file that has no rows of k and P at all.
pub(super) fn check_layout(text: &Text, header: &Header) -> Result<(), Fault> {
    let line = text.first_line();
    let widths: Vec<usize> = text.rows.iter().take(3).map(|row| text.numbers(row).len()).collect();
    if text.header.first().is_some_and(|first| first.text.trim_start().starts_with('{')) {
        return Err(
            Fault::new(1, "the file is JSON, and not a table").with_help("write k and P(k) as two columns of text")
        );
    }
    let is_of_cosmosis = header.labels.is_empty() && header.title() == "p_k";
    let has_one_column =
        text.rows.is_empty() && text.header.iter().filter(|line| text.numbers(line).len() == 1).count() > 1;
    if has_one_column || is_of_cosmosis && text.columns > 2 {
        let cause = if has_one_column { "has one column" } else { "holds P on a grid of z and k" };
        return Err(Fault::new(line, format!("the table {cause}, but k and P(k) must be columns of one file"))
            .with_help("of CosmoSIS's output, write `k_h.txt` beside the row of `p_k.txt` for one redshift"));
    }
    // A line of all k above a line of all P would pass for two rows.
    if let Some(width) = widths.first().filter(|&&width| width > 2 * text.rows.len() && header.labels.is_empty()) {
        let cause = format!("the table has {} rows of {width} numbers; k and P(k) must be columns", text.rows.len());
        return Err(Fault::new(line, cause));
    }
    if widths == [2, 4, 4] && !text.holds(0, |a, b| a < b) {
        let help = "if it is N-GenIC's or 2LPTic's `inputspec_*.txt`, take that line out, and set `form: \
                    dimensionless` and the `k_unit` of that run";
        return Err(Fault::new(line, "a line of two numbers stands above rows of four").with_help(help));
    }
    Ok(())
}

/// Refuses a table of something else. `power` is the label of the column that would be read.
pub(super) fn check_content(text: &Text, header: &Header, power: &Label, quantity: Quantity) -> Result<(), Fault> {
    let line = header.line;
    let first = header.labels.first().filter(|_| header.find(Role::Wavenumber).is_none()).map(Label::name);
    if power.role() == Role::Power && first.is_none() {
        if power.is_product() && !power.is_dimensionless() {
            return Err(Fault::new(line, format!("the column `{}` holds P times a power of k", power.0))
                .with_help("give P itself, or Δ² = k³P/2π²"));
        }
        return check_quantity(header, power, quantity);
    }
    // The header of a power spectrum may well name its transfer function.
    let speaks_of = |subject| header.says(subject) && !header.says(pattern!(r"power|\bp\(k|\bpk\b"));
    let transfer =
        pattern!(r"^(cdm|baryons?|[dt]_\w+|-t_.*|t|tk|tf|transfer\w*|(delta|theta)_?[a-z]*)\s*($|[\[(]|func)");
    if transfer.is_match(power.name()) && first.is_none()
        || speaks_of(pattern!(r"transfer function"))
        || header.labels.is_empty() && is_like_transfer_functions(text)
    {
        let fault = instead(line, "transfer functions");
        return Err(match power.name() {
            "cdm" => fault.with_help("use the file `*_matterpower.dat` that CAMB writes beside it"),
            name if name.starts_with("d_") || name.starts_with("-t_") => {
                fault.with_help("use the file `*_pk.dat` that CLASS writes beside it, if its `output` includes mPk")
            }
            _ => fault,
        });
    }
    if first.is_some_and(|name| pattern!(r"^(l|ell|multipole)\b").is_match(name))
        || header.labels.is_empty() && header.says(pattern!(r"\bc_?(l|ell)'?s?\b|angular power"))
    {
        return Err(instead(line, "an angular spectrum C_l"));
    }
    if power.name().starts_with("xi") || speaks_of(pattern!(r"correlation function")) {
        return Err(instead(line, "a correlation function"));
    }
    if let Some(name) = first {
        return Err(instead(line, &format!("a function of `{name}`")));
    }
    if pattern!(r"^(sigma|ratio|boost|bias|growth|suppression|b\(k|p\S*\s*/\s*p)").is_match(power.name()) {
        return Err(instead(line, &format!("`{}`", power.0)));
    }
    check_quantity(header, power, quantity)
}

/// Refuses the spectrum of another field than `quantity`.
fn check_quantity(header: &Header, power: &Label, quantity: Quantity) -> Result<(), Fault> {
    let refuse = |what: &str, help: String| {
        let cause = format!("the table holds {what}, but `quantity` is {}", quantity.name());
        Err(Fault::new(header.line, cause).with_help(help))
    };
    let field = header.title().split_once("power spectrum of ").filter(|_| header.is_of_gevolution());
    let subscript = pattern!(r"^(?:pk?|delta(?:\^?2)?)_?([a-zφψℛ]+)").captures(power.name());
    let subscript = subscript.as_ref().map_or("", |found| &found[1]);
    // P_r may also be the spectrum in real space.
    let is_primordial = ["scalar", "zeta", "prim", "ℛ"].contains(&subscript)
        || subscript == "r" && power.unit().length().is_none()
        || power.0.contains("primordial")
        || header.says(pattern!(r"primordial (\w+ )*spectrum")) && !header.says(pattern!(r"matter|linear"));
    let is_potential = ["phi", "psi", "φ", "ψ"].contains(&subscript)
        || field.is_some_and(|(_, field)| ["phi", "psi", "psi_n"].contains(&field));
    if is_primordial && quantity != Quantity::Curvature {
        let help = format!(
            "use the matter power spectrum instead: {SPECTRA}; only for waves far longer than the horizon at equality \
             will this table do, with `quantity: curvature`; if it is a matter spectrum, state its `form`"
        );
        return refuse("the primordial spectrum of the curvature, without the transfer function", help);
    }
    if is_potential && quantity != Quantity::Potential {
        return refuse("the spectrum of a potential", "set `quantity: potential`".into());
    }
    match field {
        Some((cross, field)) if !cross.is_empty() || !is_potential && !field.starts_with("delta") => {
            refuse(&format!("the {cross}spectrum of `{field}`"), "use gevolution's spectrum of delta or phi".into())
        }
        _ => Ok(()),
    }
}

/// Whether columns without names are the transfer functions of many species. On the largest scales those of CAMB are
/// flat, and equal for dark matter and baryons. Those of CLASS are negative.
fn is_like_transfer_functions(text: &Text) -> bool {
    let [Some(first), Some(second), Some(last)] = [text.rows.first(), text.rows.get(1), text.rows.last()] else {
        return false;
    };
    let [first, second, last] = [first, second, last].map(|row| text.numbers(row));
    if [&first, &second, &last].iter().any(|row| row.len() < 6) || !(0.0..2e-3).contains(&first[0]) {
        return false;
    }
    let slope = (second[1] / first[1]).ln() / (second[0] / first[0]).ln();
    let is_of_camb = slope.abs() < 0.2 && (first[2] / first[1] - 1.0).abs() < 0.02 && last[1] < first[1] / 2.0;
    is_of_camb || first[1] < 0.0 && first[2] < 0.0
}

/// Whether rows of k and P start flat at 1 and fall, as a transfer function does that is normalised so.
pub(super) fn falls_from_one(rows: &[(f64, f64)]) -> bool {
    let [(k, first), (_, second), ..] = *rows else { return false };
    let powers: Vec<f64> = rows.iter().map(|&(_, power)| power).collect();
    let falls = powers.windows(2).all(|pair| pair[1] < 1.1 * pair[0]) && powers[powers.len() - 1] < 0.5;
    k < 2e-3 && (first - 1.0).abs() < 0.03 && (second - 1.0).abs() < 0.2 && falls
}
