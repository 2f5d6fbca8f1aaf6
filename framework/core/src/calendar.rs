//! Times as messages give them.

use std::rc::Rc;

use crate::rounded;

/// Formats a time for messages, with anything that a thorn adds to it, such as the redshift.
#[derive(Clone, Default)]
pub struct Calendar(pub(crate) Option<Rc<dyn Fn(f64) -> String>>);

impl Calendar {
    /// The time to six digits, as in "t = 8295.2 (redshift z = 0.86)".
    pub fn date(&self, time: f64) -> String {
        let more = self.0.as_ref().map(|more| format!(" ({})", more(time)));
        format!("t = {}{}", rounded(time, 6), more.unwrap_or_default())
    }

    /// The time to ten digits, with a remark, as in "t = 8295.213451 (redshift z = 0.86, in step 7)".
    pub fn exact_date(&self, time: f64, remark: &str) -> String {
        let more = self.0.as_ref().map(|more| format!("{}, ", more(time)));
        format!("t = {} ({}{remark})", rounded(time, 10), more.unwrap_or_default())
    }
}
