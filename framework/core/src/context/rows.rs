//! How a Rust routine opens the rows that it carries.

use super::Context;
use crate::{OwnRows, Result, Rows};

impl Context<'_> {
    /// Opens this process's share of some rows, which a routine of the run carries.
    pub fn rows<const N: usize>(&self, rows: Rows<N>) -> Result<OwnRows<N>> {
        let name = rows.name();
        let home = self.state.rows.get(name).filter(|table| table.borrow().width == N);
        let home =
            home.ok_or_else(|| self.mistake(&format!("opens the {name}, which are open or not in this state")))?;
        Ok(OwnRows::take(home))
    }

    /// Refuses a routine that has returned with some rows still open, which a checkpoint would then lack.
    pub(crate) fn check_rows_are_closed(&self) -> Result<()> {
        let open = self.state.rows.iter().find(|(_, table)| table.borrow().width == 0);
        open.map_or(Ok(()), |(name, _)| Err(self.mistake(&format!("returns while the {name} are still open"))))
    }
}
