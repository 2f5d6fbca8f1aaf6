//! The sets of vector instructions, and which of them this processor has.

/// The vector instructions that a kernel uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InstructionSet {
    /// Eight lanes and 32 registers.
    Avx512,
    /// Four lanes and 16 registers, with fused multiply-adds.
    Avx2,
    /// Two lanes, with fused multiply-adds: NEON on AArch64, and on x86-64 the narrow forms of AVX.
    Generic,
    /// No generated code, but a loop in Rust for each operation.
    Portable,
}

impl InstructionSet {
    /// Whether this process can use the instructions.
    pub fn is_available(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        let is_known = match self {
            InstructionSet::Avx512 => is_x86_feature_detected!("avx512f"),
            InstructionSet::Avx2 => is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"),
            _ => is_x86_feature_detected!("fma"),
        };
        #[cfg(not(target_arch = "x86_64"))]
        let is_known = cfg!(target_arch = "aarch64") && self == InstructionSet::Generic;
        self == InstructionSet::Portable || is_known && super::executable::may_execute()
    }

    /// The numbers in a register.
    pub(super) fn lanes(self) -> usize {
        match self {
            InstructionSet::Avx512 | InstructionSet::Portable => 8,
            InstructionSet::Avx2 => 4,
            InstructionSet::Generic => 2,
        }
    }

    /// The sets that this process can use, fastest first.
    pub fn available() -> Vec<InstructionSet> {
        [Self::Avx512, Self::Avx2, Self::Generic, Self::Portable].into_iter().filter(|set| set.is_available()).collect()
    }

    /// The name in parameter files.
    pub fn name(self) -> &'static str {
        match self {
            InstructionSet::Avx512 => "avx512",
            InstructionSet::Avx2 => "avx2",
            InstructionSet::Generic => "generic",
            InstructionSet::Portable => "portable",
        }
    }
}
