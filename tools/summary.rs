//! The size of a run: what it is expected to need, and the memory that it took.

use cereus_core::driver::Footprint;
use cereus_core::host::{Choice, Simulation, format_bytes};
use cereus_core::{Boundary, Clock, StepRule, rounded};
use serde_json::Value as Json;

use crate::messages::{counted, format_time, table};

/// The active thorns.
pub(crate) fn thorns(simulation: &Simulation) -> impl Iterator<Item = &str> {
    let all = simulation.parameters().as_object().into_iter().flatten();
    all.filter(|(_, parameters)| parameters.is_object()).map(|(name, _)| name.as_str())
}

/// What Cereus has chosen and why, as a table with a heading; or nothing.
pub(crate) fn choices(simulation: &Simulation) -> String {
    let row = |Choice { thorn, setting, reason }: &Choice| {
        let shown = |value: &Json| value.as_f64().map_or_else(|| value.to_string(), |number| rounded(number, 4));
        let setting = setting.iter().map(|(name, value)| format!(".{name}: {}", shown(value).trim_matches('"')));
        vec![format!("  {thorn}{}", setting.collect::<String>()), reason.clone()]
    };
    let is_notable = |choice: &&Choice| !matches!(choice.setting, Some((_, Json::Bool(false))));
    let mut rows: Vec<_> = simulation.choices().iter().filter(is_notable).map(row).collect();
    rows.sort();
    if rows.is_empty() { String::new() } else { format!("chosen, since the file leaves it out\n{}", table(&rows)) }
}

/// The grid, the steps, the memory and the division among ranks, each under its name.
pub(crate) fn describe(simulation: &Simulation, footprint: &Footprint) -> Vec<(&'static str, String)> {
    let [nx, ny, nz] = simulation.grid().region().extent();
    let kinds = [
        (Boundary::Periodic, "periodic"),
        (Boundary::Reflecting, "reflecting"),
        (Boundary::Radiative, "radiative"),
        (Boundary::Exact, "exact"),
    ];
    let kinds = kinds.into_iter().filter(|kind| simulation.grid().has(kind.0)).map(|kind| kind.1).collect::<Vec<_>>();
    let boundary = kinds.join(" and ") + if kinds == ["periodic"] { "" } else { " boundary" };
    let hierarchy = simulation.hierarchy();
    let ranks = footprint.ranks.iter().product();
    let finer = (1..hierarchy.levels()).map(|level| hierarchy.points(level) as f64).sum::<f64>() / ranks as f64;
    let a_point = footprint.bytes as f64 / (footprint.block.iter().map(|&n| n as f64).product::<f64>() + finer);
    let a_rank = if footprint.ranks == [1; 3] { "" } else { " a rank" };
    let mut facts = vec![
        ("grid", format!("{nx} × {ny} × {nz} points, {boundary}")),
        ("steps", steps(simulation.clock())),
        ("memory", format!("{}{a_rank} ({a_point:.0} bytes a point)", format_bytes(footprint.bytes))),
    ];
    if let Some(bytes) = footprint.gpu_bytes {
        let a_point = bytes as f64 / footprint.block.iter().map(|&n| n as f64).product::<f64>();
        let device = footprint.gpu.as_ref().map(|gpu| format!(", of {} on {}", format_bytes(gpu.memory), gpu.name));
        let text =
            format!("{}{a_rank} ({a_point:.0} bytes a point){}", format_bytes(bytes), device.unwrap_or_default());
        facts.push(("GPU memory", text));
    }
    for (level, bytes) in (1..).zip(simulation.finer_bytes(ranks)) {
        let sizes =
            hierarchy.boxes(level).iter().map(|span| span.extent().map(|points| points.to_string()).join(" × "));
        let share = hierarchy.points(level) as f64 * 2.0_f64.powi(level as i32) / hierarchy.updates();
        let sizes = sizes.collect::<Vec<_>>().join(" and ");
        let bytes = format_bytes(bytes);
        facts.push((
            "level",
            format!("{level} has {sizes} points, {bytes}{a_rank} and {:.0}% of the updates", 100.0 * share),
        ));
    }
    if footprint.ranks != [1; 3] {
        let [x, y, z] = footprint.ranks;
        let [nx, ny, nz] = footprint.block;
        let blocks = format!("{} = {x} × {y} × {z}, in blocks of at most {nx} × {ny} × {nz} points", x * y * z);
        let traffic = format!("{} sent by a rank in a step", format_bytes(footprint.traffic));
        facts.extend([("ranks", blocks), ("ghost traffic", traffic)]);
    }
    facts
}

fn steps(clock: &Clock) -> String {
    let count = match (clock.total_steps(), clock.steps) {
        (Some(steps), _) => counted(steps, "step"),
        (None, Some(most)) => format!("at most {}", counted(most, "step")),
        (None, None) => "steps".to_owned(),
    };
    let length = if let StepRule::Fixed(step) = clock.rule { format_time(step) } else { "adaptive length".to_owned() };
    let to = if clock.steps.is_some() || clock.goal.is_some() { "to at most" } else { "to" };
    let end = clock.end.map(|end| format!(" {to} {}", format_time(end))).unwrap_or_default();
    let goal = clock.goal.as_ref().map(|goal| format!(" until {}", goal.text)).unwrap_or_default();
    format!("{count} of {length}, from t = {}{end}{goal}", format_time(clock.start))
}

/// The most memory that this process has held, in bytes.
#[allow(unsafe_code)]
pub(crate) fn peak_memory() -> u64 {
    // On Linux, `getrusage` also counts what the parent held when it started this process.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
    if let Some(kibibytes) = peak.and_then(|peak| peak.parse::<u64>().ok()) {
        return kibibytes * 1024;
    }
    // SAFETY: `rusage` is plain numbers, for which zero is valid, and the call only fills it in.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &raw mut usage);
        usage
    };
    usage.ru_maxrss as u64 * if cfg!(target_os = "macos") { 1 } else { 1024 }
}
