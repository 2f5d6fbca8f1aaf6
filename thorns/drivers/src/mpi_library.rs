//! The MPI library that this program was built with, if any.

/// The advice for a build without MPI.
pub(crate) const REBUILD: &str = "install or load an MPI library, and rebuild with `make build` or with \
                                  `cargo build --release --features mpi`";

/// The value of srun's `--mpi` that the library understands.
pub(crate) fn slurm_plugin() -> &'static str {
    // MPICH and its derivatives use PMI, unless they were built with PMIx. Open MPI may load PMIx only as it starts.
    #[cfg(feature = "mpi")]
    if mpi::environment::library_version().is_ok_and(|version| !version.starts_with("Open MPI"))
        && !std::fs::read_to_string("/proc/self/maps").is_ok_and(|maps| maps.contains("/libpmix.so"))
    {
        return "pmi2";
    }
    "pmix"
}
