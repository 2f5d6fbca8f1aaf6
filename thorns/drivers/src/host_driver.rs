//! What a driver runs on: its ranks, its vector instructions, and the options that the drivers share.

use std::rc::Rc;

use cereus_compiler::InstructionSet;
use cereus_core::driver::Communicator;
use cereus_core::{Located, Result, Setup, UPKEEP, choice};

use crate::processes;

choice! {
    /// The vector instructions.
    pub(crate) Instructions {
        Auto = "auto",
        Avx512 = "avx512",
        Avx2 = "avx2",
        Generic = "generic",
        Portable = "portable",
    }
}

/// A driver that computes on the host.
#[derive(Clone)]
pub struct HostDriver {
    pub(crate) thorn: &'static str,
    pub(crate) communicator: Rc<dyn Communicator>,
    pub(crate) instructions: InstructionSet,
    pub(crate) poison: bool,
    /// The blocks that the user wants along each axis, or 0 for any number.
    pub(crate) split: Option<Located<[usize; 3]>>,
}

impl HostDriver {
    /// A driver on all the processes that were started. `split` has the number of blocks along each axis, or 0 for any
    /// number.
    pub fn of_all_ranks(setup: &Setup, split: Located<[usize; 3]>) -> Result<HostDriver> {
        Ok(HostDriver { split: Some(split), ..HostDriver::new(setup, processes::join()?, Instructions::Auto, false)? })
    }

    pub(crate) fn new(
        setup: &Setup,
        communicator: Rc<dyn Communicator>,
        wanted: Instructions,
        poison: bool,
    ) -> Result<HostDriver> {
        let available = InstructionSet::available();
        let is_interpreted = available == [InstructionSet::Portable];
        if is_interpreted && matches!(wanted, Instructions::Auto | Instructions::Generic) {
            tracing::warn!(
                target: UPKEEP,
                "kernels are interpreted, and so several times slower: this processor has no fused multiply-add that \
                 Cereus knows, or the system forbids generated code"
            );
        }
        let wanted = if is_interpreted && wanted == Instructions::Generic { Instructions::Auto } else { wanted };
        let suits = |set: &InstructionSet| wanted == Instructions::Auto || set.name() == wanted.name();
        let instructions = available.iter().copied().find(suits).ok_or_else(|| {
            let names: Vec<&str> = available.iter().map(|set| set.name()).collect();
            let error = setup.error("instructions", format!("this machine cannot run {} instructions", wanted.name()));
            error.with_help(format!("it has {}", names.join(", ")))
        })?;
        Ok(HostDriver { thorn: setup.thorn_name(), communicator, instructions, poison, split: None })
    }
}
