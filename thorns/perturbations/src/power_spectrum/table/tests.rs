use std::f64::consts::{PI, TAU};

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::power_spectrum::convention::Length;

const H: f64 = 0.7;
/// k in h/Mpc and P in (Mpc/h)³.
const TRUE: [(f64, f64); 5] = [(1e-3, 3.9e3), (3e-3, 1.05e4), (1e-2, 2.2e4), (3e-2, 1.9e4), (0.1, 5.6e3)];

const REQUEST: Request = Request {
    stated: Stated { k: None, power: None, form: None, h: Some(H) },
    columns: None,
    logarithms: None,
    quantity: Quantity::Density,
    redshift: None,
    lacks_redshift: false,
    is_resumed: false,
};

/// The true spectrum below a header, with a column for each letter.
fn written(header: &str, columns: &str) -> String {
    let row = |(n, (k, power)): (usize, (f64, f64))| {
        let square = k.powi(3) * power / (2.0 * PI * PI);
        let value = |letter| match letter {
            'k' => k,
            'P' => power,
            'q' => k * H,
            'Q' => power / H.powi(3),
            'c' => k / 1e3,
            'C' => power * 1e9,
            'D' => square,
            'l' => k.log10(),
            'L' => power.log10(),
            'M' => square.log10(),
            'e' => k.ln(),
            'E' => power.ln(),
            'F' => power / TAU.powi(3),
            'n' => n as f64,
            'z' => 2.0,
            _ => 7.0 + (n % 2) as f64,
        };
        columns.chars().map(|letter| format!("{:e} ", value(letter))).collect::<String>() + "\n"
    };
    format!("{header}\n{}", TRUE.into_iter().enumerate().map(row).collect::<String>())
}

/// What is amiss with the reading of a table that should give the true spectrum.
fn misreading(text: &str, request: &Request) -> Option<String> {
    let is_true = |(&(k, power), (true_k, true_power)): (&(f64, f64), (f64, f64))| {
        (k / true_k - 1.0).abs() + (power / true_power - 1.0).abs() < 1e-13
    };
    match Table::parse(text, request) {
        Ok(table) if table.rows.len() == 5 && table.rows.iter().zip(TRUE).all(is_true) && table.doubts.is_empty() => {
            None
        }
        Ok(table) => Some(format!("{} {:?}", table.reading, table.doubts)),
        Err(fault) => Some(fault.cause),
    }
}

#[track_caller]
fn assert_all_read(cases: &[(&str, &str)]) {
    let amiss = |&(header, columns): &(&str, &str)| {
        Some(format!("{header}\n  {}", misreading(&written(header, columns), &REQUEST)?))
    };
    let amiss: Vec<String> = cases.iter().filter_map(amiss).collect();
    assert!(amiss.is_empty(), "{}", amiss.join("\n"));
}

#[test]
fn units_are_converted_however_they_are_spelt() {
    assert_all_read(&[
        ("# k [1/Mpc]  P [Mpc^3]  for h = 0.7", "qQ"),
        ("# k [1/Mpc]  P [Mpc^3] h=0.7", "qQ"),
        ("# k [Mpc⁻¹]  P [Mpc³]", "qQ"),
        ("# k (Mpc^-1), P(k) (Mpc^3)", "qQ"),
        ("# k/Mpc^-1 P/Mpc^3", "qQ"),
        ("# k [1/Mpc] P", "qQ"),
        (r"# $k\,[\mathrm{Mpc}^{-1}]$  $P(k)\,[\mathrm{Mpc}^{3}]$", "qQ"),
        ("k_per_Mpc,Pk_lin_Mpc3", "qQ"),
        ("k_invMpc\tP_Mpc3", "qQ"),
        ("# k in 1/Mpc, P in Mpc**3", "qQ"),
        ("# wavenumber (1/Mpc), power spectrum (Mpc^3)", "qQ"),
        ("# Column 1: k [1/Mpc]\n# Column 2: P(k) [Mpc^3]", "qQ"),
        ("# Columns: k [/Mpc], P(k) [Mpc3]", "qQ"),
        ("# CCL, h = 0.7, k in Mpc^-1", "qQ"),
        ("# k in h/kpc", "cC"),
        ("# k (h Mpc⁻¹)", "kP"),
        ("# k [h/Mpc] P [Mpc^3]", "kQ"),
        ("# k [1/Mpc] P [(Mpc/h)^3]", "qP"),
        ("# k [h/kpc] P [(kpc/h)^3]", "cC"),
        ("# k [h Mpc⁻¹]  P [h⁻³ Mpc³]", "kP"),
        ("# k [hMpc^-1]  P [Mpc^3/h^3]", "kP"),
        ("# k h Mpc^-1  P h^-3 Mpc^3", "kP"),
        ("# k/h [1/Mpc]  P", "kP"),
        ("k_h_per_Mpc,Pk_lin_Mpc3_over_h3", "kP"),
        ("#col1: k [h/Mpc], col2: P(k) [Mpc/h]^3", "kP"),
        ("# [0] k (Mpc/h)^-1, [2] P(k,z=0.0) (Mpc/h)^3, [3] P(k,z=1.0) (Mpc/h)^3", "kPx"),
    ]);
}

#[test]
fn forms_and_logarithms_are_converted() {
    assert_all_read(&[
        ("# k [h/Mpc]  Delta^2(k) = k^3 P/(2 pi^2), dimensionless", "kD"),
        ("# k Δ²(k)", "kD"),
        ("k,Delta2", "kD"),
        ("k,delta_sq", "kD"),
        ("# k [1/Mpc] Delta^2_m", "qD"),
        ("# k  k^3 P(k)/(2 pi^2)", "kD"),
        ("# k  k³P/2π²", "kD"),
        ("# k  P(k) [dimensionless]", "kD"),
        ("# dimensionless", "kD"),
        ("# dimensionless matter power spectrum\n# k P", "kD"),
        ("# power spectrum of delta_N\n# redshift z=0.000000\n# k Pk sigma(k) sigma(Pk) count", "kDxxx"),
        ("# log10(k) log10(P)", "lL"),
        ("# log10 k [h/Mpc]  log10 Delta^2", "lM"),
        ("lnk,lnP", "eE"),
        ("# k log10P", "kL"),
    ]);
}

#[test]
fn columns_are_found_by_their_names() {
    assert_all_read(&[
        ("P,k", "Pk"),
        ("# P(k) [Mpc^3]  k [1/Mpc]", "Qq"),
        (",k,P", "nkP"),
        ("\"k\" \"P\"", "nkP"),
        ("index k P", "nkP"),
        ("# k Nmodes P", "kxP"),
        ("k,number of modes,power spectrum", "kxP"),
        ("# k_min k_max k_mean P_err P", "xxkxP"),
        ("# k P_nl P_lin", "kxP"),
        ("# z k P", "zkP"),
        ("1:P 2:k", "Pk"),
        ("# column 1: bin\n# column 2: k\n# column 3: P", "nkP"),
        ("# k power_0.real power_0.imag modes\n# edges 26\n# 0", "kPxx"),
    ]);
}

#[test]
fn remarks_change_nothing() {
    assert_all_read(&[
        ("# P(k) vs k", "kPx"),
        ("# P(k), k in h/Mpc", "kP"),
        ("# CAMB output: k P", "kPxx"),
        ("# CAMB output k P", "kPxx"),
        ("# k linear P(k)", "kPx"),
        ("# k linear nonlinear", "kPx"),
        ("x,y", "kP"),
        ("# redshift z=0", "kP"),
        ("# redshift 0", "kP"),
        ("# a test", "kP"),
        ("# Transfer function of Eisenstein and Hu\n# k P", "kP"),
        ("# power spectrum for the correlation function", "kP"),
    ]);
}

/// The cause and the help with which a table is refused.
#[track_caller]
fn refusal(text: &str, request: &Request) -> String {
    let fault = Table::parse(text, request).expect_err(text);
    format!("{} {}", fault.cause, fault.help.unwrap_or_default())
}

#[test]
fn the_headers_of_class_camb_and_gevolution_need_no_parameter() {
    let class = "# Matter power spectrum P(k) at redshift z=2\n# for k=1.04e-05 to 1.02 h/Mpc,\n\
                 # number of wavenumbers equal to 5\n";
    let gevolution = "# power spectrum of delta\n# redshift z=2.000000\n# k    Pk    sigma(k)    sigma(Pk)    count";
    let request = Request { lacks_redshift: true, ..REQUEST };
    for (text, redshifts) in [
        (written(&format!("{class}#    1:k (h/Mpc)              2:P (Mpc/h)^3"), "kP"), &[2.0][..]),
        (written(&format!("{class}# k (h/Mpc)  P (Mpc/h)^3:"), "kP"), &[2.0]),
        (written("#           k/h    P", "kP"), &[]),
        (written(gevolution, "kDxxx"), &[2.0]),
    ] {
        assert_eq!(misreading(&text, &request), None, "{text}");
        assert_eq!(Table::parse(&text, &request).unwrap().redshifts, redshifts);
    }
}

#[test]
fn monofonics_table_gives_the_column_of_the_wanted_time() {
    let header = "#          k [h/Mpc]      P_dtot(k,a=ap)      P_dcdm(k,a=ap)       P_dtot(k,a=1)";
    let stated = Stated { form: Some(Form::Over8Pi3), ..REQUEST.stated };
    for (redshift, columns) in [(0.0, "kxxF"), (49.0, "kFxx")] {
        assert_eq!(
            misreading(&written(header, columns), &Request { stated, redshift: Some(redshift), ..REQUEST }),
            None
        );
    }
}

#[test]
fn units_in_prose_are_refused_until_the_parameters_state_them() {
    for (header, columns) in [
        ("# k [1/Mpc, not h/Mpc] P", "qQ"),
        ("# k P(k) (k in 1/Mpc, P in Mpc^3)", "qQ"),
        ("# k P error (k: 1/Mpc)", "qQx"),
        ("# k [1/Mpc] P(z=0, Mpc^3)", "qQ"),
        ("k,P\n1/Mpc,Mpc^3", "qQ"),
        ("# k is in units of 1/Mpc\n# P is in units of Mpc^3", "qQ"),
        ("# Units: 1/Mpc and Mpc^3 (no h)\n# k P", "qQ"),
        ("# in Mpc/h Units\n# D1 = 1\n# k P N P(z=0)", "kPxx"),
        ("# k given in h/Mpc", "kP"),
        ("# k_pivot = 0.05 1/Mpc, H0 = 70 km/s/Mpc, box 500 Mpc", "kP"),
        ("# pivot k = 0.05/Mpc", "kP"),
        ("# k = 0.05 Mpc^-1 is the pivot", "kP"),
        ("# converted from k in 1/Mpc\n# k [h/Mpc] P [(Mpc/h)^3]", "kP"),
        ("# k was in 1/Mpc and is in h/Mpc", "kP"),
        ("# k in 1/Mpc\n# k [h/Mpc] P", "kP"),
        ("# k [2pi/Mpc] P", "qQ"),
        ("# k P [10^3 Mpc^3]", "qQ"),
        ("# k [1/m] P", "qQ"),
        ("# no factors of h", "qQ"),
    ] {
        let text = written(header, columns);
        let length = Some(Length::new("m", columns.starts_with('k')));
        let only_k = Stated { k: length, ..REQUEST.stated };
        assert!(refusal(&text, &REQUEST).contains("state `k_unit` and `power_unit`"), "{header}");
        assert!(refusal(&text, &Request { stated: only_k, ..REQUEST }).contains("state `power_unit`"), "{header}");
        let both = Request { stated: Stated { power: length, ..only_k }, ..REQUEST };
        assert_eq!(misreading(&text, &both), None, "{header}");
        assert!(Table::parse(&text, &Request { is_resumed: true, ..REQUEST }).unwrap().refusal.is_some(), "{header}");
    }
}

#[test]
fn a_form_in_prose_is_refused_until_the_parameters_state_it() {
    for (header, columns, form) in [
        ("# the spectrum is dimensionless", "kD", Form::Dimensionless),
        ("# Delta^2 = k^3 P/(2 pi^2)\n# k P Delta^2", "kPD", Form::Power),
        ("# dimensionless\n# k P Delta^2", "kPD", Form::Power),
        ("# divided by (2 pi)^3", "kF", Form::Over8Pi3),
    ] {
        let text = written(header, columns);
        assert!(refusal(&text, &REQUEST).contains("state `form`"), "{header}");
        let stated = Stated { form: Some(form), ..REQUEST.stated };
        assert_eq!(misreading(&text, &Request { stated, ..REQUEST }), None, "{header}");
    }
}

#[test]
fn a_redshift_in_prose_is_refused_until_the_parameters_state_it() {
    for header in [
        "# Redshift: 2.5",
        "# sigma8=0.8 z = 1e2",
        "# k P at z=3",
        "# computed at z=0 and scaled back to z=99",
        "# sigma8 = 0.81 at z=0",
        "# normalised at redshift z=0",
        "# sigma8(z=0) = 0.81, z_reio = 7.7, starting redshift 99",
        "# z = 0, 1, 2",
        "# z=0,5",
        "# z=0 or z=1",
        "# k Pk_z0p5 x",
        "# a = 0.5",
    ] {
        let text = written(header, "kPx");
        assert!(refusal(&text, &Request { lacks_redshift: true, ..REQUEST }).contains("state `redshift`"), "{header}");
        assert_eq!(misreading(&text, &REQUEST), None, "{header}");
    }
}

#[test]
fn a_redshift_is_taken_from_a_label_or_a_fixed_statement() {
    for (header, expected) in [
        ("# Matter power spectrum P(k) at redshift z=49", &[49.0][..]),
        ("# P(k) from CAMB at redshift z=1 for h = 0.7", &[1.0]),
        ("# redshift z=0.000000", &[0.0]),
        ("# scale factor a = 0.25", &[3.0]),
        ("# k P(k, z=3) P(k, z=4)", &[3.0]),
        ("k,Pk_z0.5,Pk_z1", &[0.5]),
        ("# z=0\n# z=1", &[0.0, 1.0]),
        ("# k P P(z=0)", &[]),
    ] {
        let table = Table::parse(&written(header, "kPx"), &Request { lacks_redshift: true, ..REQUEST });
        assert_eq!(table.expect(header).redshifts, expected, "{header}");
    }
    assert_eq!(Table::parse(&written("z,k,P", "zkP"), &REQUEST).unwrap().redshifts, [2.0]);
    let at_one = Request { redshift: Some(1.0), ..REQUEST };
    assert_eq!(misreading(&written("#[0]-k [1]-P_k(z=0) [2]-P_k(z=1)", "kxP"), &at_one), None);
}

#[test]
fn several_spectra_whose_redshifts_are_not_understood_need_their_columns() {
    for header in ["# k Pk_z0_0 Pk_z1_0", "# k Pk_z0p0 Pk_z1p0", "# k P_z_0 P_z_1"] {
        let text = written(header, "kxP");
        let at_one = Request { redshift: Some(1.0), ..REQUEST };
        assert!(refusal(&text, &at_one).contains("state `columns`"), "{header}");
        assert_eq!(misreading(&text, &Request { columns: Some([0, 2]), ..at_one }), None, "{header}");
    }
}

#[test]
fn other_tables_are_refused_for_what_they_are() {
    let species: String =
        [(1e-4, 2e7), (2e-4, 2e7), (1e-2, 1e7), (1.0, 1e5)].map(|(k, t)| format!("{k} {t} {t} 1 1 0 {t}\n")).concat();
    for (text, words) in [
        (written("# k/h CDM baryon", "kxx"), "transfer functions matterpower.dat"),
        (written("# 1:k (h/Mpc) 2:-T_cdm/k2", "kx"), "transfer functions pk.dat"),
        (written("# k [h/Mpc] delta_c(k,a=ap) delta_b(k,a=ap)", "kxx"), "transfer functions"),
        (written("k,T(k)", "kx"), "transfer functions"),
        (written("# Transfer function at z=0", "kx"), "transfer functions"),
        (written("# Eisenstein-Hu transfer function", "kP"), "transfer functions `form`"),
        (written("# primordial spectrum: A_s = 2.1e-9\n# k P", "kP"), "primordial `form`"),
        (species.clone(), "transfer functions"),
        (species.replace(" 20000000", " -1"), "transfer functions"),
        (written("#    L    TT    EE", "nxx"), "C_l"),
        (written("# dimensionless total [l(l+1)/2pi] C_l's\n# 1:l 2:TT", "nx"), "C_l"),
        (written("#  [0] r (Mpc; comoving), [1] xi(r)", "kx"), "correlation function"),
        (written("# 1:z 2:proper time [Gyr]", "kx"), "function of `z`"),
        (written("# k P/P_nw", "kx"), "`p/p_nw`"),
        (written("# k k*P(k)", "kx"), "times a power of k"),
        (written("# k k^3 P(k)", "kx"), "times a power of k"),
        (written("# 1:k [1/Mpc] 2:P_scalar(k)", "kx"), "primordial `quantity: curvature`"),
        (written("# Primordial power spectrum", "kx"), "primordial"),
        (written("# power spectrum of phi\n# k Pk sigma(k) sigma(Pk) count", "kxxxx"), "`quantity: potential`"),
        (written("# power spectrum of hij\n# k Pk sigma(k) sigma(Pk) count", "kxxxx"), "`hij`"),
        (written("# z k P", "xkP"), "several redshifts"),
        (written("# log(k) log(P)", "lL"), "base `logarithms`"),
        (written("", "lL"), "negative `logarithms: log10`"),
        (written("# k_h", "k"), "one column CosmoSIS"),
        (written("# p_k", "PPPP"), "grid CosmoSIS"),
        (written("99 77.3", "kDkD"), "inputspec"),
        ("{\"k\": [0.1, 0.2], \"power\": [1, 2]}".into(), "JSON"),
    ] {
        let message = refusal(&text, &REQUEST);
        assert!(words.split(' ').all(|word| message.contains(word)), "{text}{message}");
    }
}

#[test]
fn what_may_be_misread_is_doubted() {
    let stating = |stated: Stated| Request { stated: stated.or(REQUEST.stated), ..REQUEST };
    let usual = stating(Stated { k: Some(Length::USUAL), ..Stated::default() });
    let plain = stating(Stated { form: Some(Form::Power), ..Stated::default() });
    for (text, request, words) in [
        (written("# k [h/Mpc] P_dtot(k,a=ap)", "kF"), &REQUEST, "monofonIC"),
        (written("# k [1/Mpc] P, for h = 0.6", "qQ"), &REQUEST, "h = 0.6"),
        ("1e-4 1\n1e-3 0.99\n0.1 0.13\n".into(), &REQUEST, "transfer function"),
        (written("# k [1/Mpc] P", "kP"), &usual, "`k_unit`"),
        (written("# k T(k)", "kP"), &plain, "transfer functions"),
    ] {
        let doubts = Table::parse(&text, request).unwrap().doubts;
        assert!(doubts.len() == 1 && doubts[0].contains(words), "{text}{doubts:?}");
    }
}

#[test]
fn a_number_with_its_thousands_apart_is_refused_at_its_line() {
    for text in [
        "k,P\n0.0001,100.5\n0.001,\"1,000.25\"\n0.005,\"3,500.5\"",
        "k;P\n0,0001;100,5\n0,001;1 000,25\n0,005;3 500,5",
        "k;P\n0,0001;100,5\n0,001;1\u{202f}000,25\n0,005;3\u{202f}500,5",
        "k\tP\n0,0001\t100,5\n0,001\t12\u{a0}345\n0,005\t900",
        "k;P\n0.0001;100.5\n0.001;1'234.25\n0.005;900",
        "k,P\n0.0001,100.5\n0.001,1,234.25\n0.005,900",
        "k P\n0.0001 100.5\n0.001 1,234.25\n0.005 900",
        "k P\n0.0001 100.5\n0.001 1 234 567.25\n0.005 900",
        "k P\n0.0001 100.5\n0.001 12,5\n0.005 900",
        "k,P\n0.0001,100.5\n0.001,\"12,5\"\n0.005,900",
        "k N P\n0.0001 6 10.5\n0.001 1 024 200\n0.005 9 90",
        "#\nk,P\n0.001,1,234.25\n0.005,3,500.5",
    ] {
        assert_eq!(Table::parse(text, &REQUEST).expect_err(text).line, 3, "{text}");
    }
    for text in
        ["0.1 12 345\n0.2 10.5 678", "0.1,12,345\n0.2,10,6789", "0.1 12 1,024\n0.2 10 6", "\"0.1,12\"\n\"1,100\""]
    {
        assert_eq!(Table::parse(text, &REQUEST).expect(text).rows[0], (0.1, 12.0));
    }
}

#[test]
fn a_power_law_is_interpolated_exactly() {
    let table = Table::parse("1e-2 1e4\n1 1\n10 0\n", &REQUEST).unwrap();
    assert!((table.at(0.03) * 0.03 * 0.03 - 1.0).abs() < 1e-14);
    assert!((table.at(10.0_f64.sqrt()) - 0.5).abs() < 1e-14);
}

const NEAR_TABLES: &str = "((k|P|z|Δ²|ln|log10|[0-9]:|\\[[0-9]\\]|col [0-9]|=|in|1/Mpc|h|\\(|\\)|title:|#)\
                           [ ,\t\n]?){0,8}\n\
                           (([0-9]{1,2}|[0-9][.eD+−-][0-9]{0,3}|nan|k|#)[ ,;\t\n]){0,8}(\n1 2 3\n4 5 6)?";

proptest! {
    #![proptest_config(Config {
        cases: 4000,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn any_text_is_refused_or_gives_a_usable_table(text in NEAR_TABLES) {
        if let Ok(table) = Table::parse(&text, &REQUEST) {
            let (first, last) = table.range();
            prop_assert!(0.0 < first && first < last);
            prop_assert!([first, first / 2.0 + last / 2.0, last].iter().all(|&k| table.at(k) >= 0.0));
        }
    }
}
