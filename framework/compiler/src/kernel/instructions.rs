//! The sets of vector instructions, and which of them this processor has.

/// The vector instructions that a kernel uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InstructionSet {
    /// Eight lanes and 32 registers.
    Avx512,
    /// Four lanes and 16 registers, with fused multiply-adds.
    Avx2,
    /// Loops that the Rust compiler vectorises (NEON, on ARM), one for each operation.
    Portable,
}

impl InstructionSet {
    /// Whether this process can use it.
    pub fn is_available(self) -> bool {
        match self {
            InstructionSet::Portable => true,
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => is_x86_feature_detected!("avx512f") && super::x86::may_execute(),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => {
                is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") && super::x86::may_execute()
            }
            #[cfg(not(target_arch = "x86_64"))]
            _ => false,
        }
    }

    /// All that this process can use, fastest first.
    pub fn available() -> Vec<InstructionSet> {
        [Self::Avx512, Self::Avx2, Self::Portable].into_iter().filter(|set| set.is_available()).collect()
    }

    /// The name in parameter files.
    pub fn name(self) -> &'static str {
        match self {
            InstructionSet::Avx512 => "avx512",
            InstructionSet::Avx2 => "avx2",
            InstructionSet::Portable => "portable",
        }
    }
}
