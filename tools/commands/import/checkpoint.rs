//! Checkpoints, and data that Cactus would read from files.

use cereus_core::Result;
use serde_json::json;

use super::new_file::Thorns;
use super::parfile::Parfile;
use super::refinement::steps_between;

pub(super) fn translate(file: &Parfile, thorns: &mut Thorns) -> Result<()> {
    // "autoprobe" recovers only if there is a checkpoint, and so starts from the initial data too.
    file.keyword("IO::recover", "no", &["no", "autoprobe"])?;
    file.release("IO::recover");
    if file.text("IO::filereader_ID_files").is_some_and(|files| !files.is_empty()) {
        return Err(file.refuse("IO::filereader_ID_files", "Cereus cannot read initial data from Cactus's files"));
    }
    if !file.flag("IOHDF5::checkpoint", false)? {
        return Ok(());
    }
    let mut checkpoint = json!({});
    for (name, key, default) in [("every", "IO::checkpoint_every", -1), ("keep", "IO::checkpoint_keep", 1)] {
        match file.integer(key, default)? {
            count @ 1.. if name == "every" => checkpoint[name] = steps_between(file, count as u64)?.into(),
            count @ 1.. => checkpoint[name] = count.into(),
            _ => file.release(key),
        }
    }
    let hours = file.real("IO::checkpoint_every_walltime_hours", -1.0)?;
    if hours > 0.0 {
        checkpoint["every_minutes"] = (60.0 * hours).into();
    }
    thorns.insert("checkpoint".into(), checkpoint);
    Ok(())
}
