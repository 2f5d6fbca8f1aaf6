//! A private Slurm of one node, which lives as long as a test and listens on loopback only.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::net::TcpListener;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command};

use tempfile::TempDir;

use super::{eventually, library};
use crate::support::Outcome;

pub struct Cluster {
    home: TempDir,
    daemons: Vec<Child>,
}

/// The ranks talk through shared memory, and give way while they wait, since other tests want the cores.
const MPI_SETTINGS: [(&str, &str); 7] = [
    ("HWLOC_COMPONENTS", "-opencl"),
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_MCA_btl", "self,vader"),
    ("OMPI_MCA_mpi_yield_when_idle", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ("UCX_TLS", "self,sm"),
];

fn configuration(home: &str, user: &str, cores: &str, resources: &str) -> String {
    let sockets = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let [controller, node] = sockets.each_ref().map(|socket| socket.local_addr().unwrap().port());
    format!(
        "ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={controller}
SlurmdPort={node}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
LaunchParameters=use_interactive_step
MailProg=/bin/true
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
TmpFS={home}
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
SelectType=select/cons_tres
SelectTypeParameters={resources}
DefMemPerCPU=1000
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
MessageTimeout=60
KillWait=10
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 {cores} RealMemory=4000
PartitionName=main Nodes=localhost Default=YES MaxTime=120
"
    )
}

impl Cluster {
    pub fn start() -> Cluster {
        Cluster::with_cores("CPUs=2", "CR_CPU_Memory")
    }

    /// One whose node is said to have these cores, and which gives out these resources.
    pub fn with_cores(cores: &str, resources: &str) -> Cluster {
        let mut cluster = Cluster { home: TempDir::new().unwrap(), daemons: Vec::new() };
        library("loopback", cluster.home.path());
        let user = Outcome::from(Command::new("id").arg("-un").output().unwrap()).succeeded().out;
        let text = configuration(cluster.home.path().to_str().unwrap(), user.trim(), cores, resources);
        fs::write(cluster.path("slurm.conf"), text).unwrap();
        fs::create_dir(cluster.path("spool")).unwrap();
        for name in ["slurmctld", "slurmd"] {
            let daemon = cluster.daemon(name);
            cluster.daemons.push(daemon);
        }
        cluster.wait_until("the node is idle", || cluster.ask("sinfo", &["-h", "-o", "%t"]).out.trim() == "idle");
        assert!(cluster.listeners().is_superset(&["slurmctld".into(), "slurmd".into()].into()));
        cluster
    }

    #[allow(unsafe_code)]
    fn daemon(&self, name: &str) -> Child {
        let log = File::create(self.path(&format!("{name}.log"))).unwrap();
        let mut command = Command::new(name);
        self.attach(&mut command).arg("-D").current_dir(self.home.path());
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        // SAFETY: the closure makes one system call, which ends the daemon if the test is killed.
        unsafe {
            command.pre_exec(|| {
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGTERM);
                Ok(())
            })
        };
        let started = command.stdout(log.try_clone().unwrap()).stderr(log).spawn();
        started.unwrap_or_else(|cause| panic!("cannot start {name}, which `make test` installs: {cause}"))
    }

    fn path(&self, name: &str) -> PathBuf {
        self.home.path().join(name)
    }

    /// Points a command, and all that it starts, at this cluster and no other.
    pub fn attach<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        for (name, _) in std::env::vars_os() {
            if ["SLURM", "SALLOC", "SBATCH", "SRUN", "SQUEUE", "SINFO"]
                .iter()
                .any(|s| name.to_string_lossy().starts_with(s))
            {
                command.env_remove(name);
            }
        }
        command.envs(self.paths()).envs(MPI_SETTINGS)
    }

    /// Open MPI names its shared memory after the job, and two clusters on one host both have a job 1.
    fn paths(&self) -> [(&'static str, PathBuf); 3] {
        let files =
            [("SLURM_CONF", "slurm.conf"), ("LD_PRELOAD", "loopback.so"), ("OMPI_MCA_btl_vader_backing_directory", "")];
        files.map(|(variable, name)| (variable, self.path(name)))
    }

    /// The cluster's environment as words for a shell's `export`, for a job that inherits nothing.
    pub fn settings(&self) -> String {
        let paths = self.paths().map(|(name, path)| format!("{name}={}", path.display()));
        paths
            .into_iter()
            .chain(MPI_SETTINGS.map(|(name, value)| format!("{name}={value}")))
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// Runs one of Slurm's commands.
    pub fn ask(&self, program: &str, args: &[&str]) -> Outcome {
        self.attach(Command::new(program).args(args)).output().unwrap().into()
    }

    /// A field of each job that there has been, oldest first.
    pub fn jobs(&self, field: &str) -> Vec<String> {
        let answer = self.ask("squeue", &["-h", "-t", "all", "-S", "i", "-o", field]).succeeded();
        answer.out.lines().map(str::to_owned).collect()
    }

    #[track_caller]
    pub fn wait_until(&self, what: &str, mut is_done: impl FnMut() -> bool) {
        let is_alive = |daemon: &Child| fs::read_link(format!("/proc/{}/exe", daemon.id())).is_ok();
        let in_time = eventually(|| {
            self.listeners();
            assert!(self.daemons.iter().all(is_alive), "a daemon of Slurm's ended before {what}");
            is_done()
        });
        assert!(in_time, "gave up waiting until {what}");
    }

    #[track_caller]
    pub fn wait_for_empty_queue(&self) {
        self.wait_until("the queue is empty", || self.ask("squeue", &["-h"]).succeeded().out.is_empty());
    }

    /// The names of this cluster's processes that listen on a TCP port. Each must do so on loopback.
    pub fn listeners(&self) -> BTreeSet<String> {
        let tables = ["tcp", "tcp6"].map(|name| fs::read_to_string(format!("/proc/net/{name}")).unwrap_or_default());
        let rows = tables.iter().flat_map(|table| table.lines().map(|row| row.split_whitespace().collect::<Vec<_>>()));
        let listening: Vec<_> = rows.filter(|row| row[3] == "0A").collect();
        let mut names = BTreeSet::new();
        for process in self.processes() {
            let name = fs::read_to_string(process.join("comm")).unwrap_or_default().trim().to_owned();
            let files = fs::read_dir(process.join("fd")).into_iter().flatten().flatten();
            for target in files.filter_map(|file| fs::read_link(file.path()).ok()) {
                for row in listening.iter().filter(|row| *target.as_os_str() == *format!("socket:[{}]", row[9])) {
                    let loopback = ["0100007F:", "00000000000000000000000001000000:"];
                    assert!(loopback.iter().any(|address| row[1].starts_with(address)), "{name} listens on {}", row[1]);
                    names.insert(name.clone());
                }
            }
        }
        names
    }

    /// The entries in /proc of all that has this cluster's library loaded.
    fn processes(&self) -> Vec<PathBuf> {
        let library = self.path("loopback.so").display().to_string();
        let is_ours =
            |entry: &PathBuf| fs::read_to_string(entry.join("maps")).is_ok_and(|maps| maps.contains(&library));
        fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.path()).filter(is_ours).collect()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if self.daemons.len() == 2 && self.daemons.iter_mut().all(|daemon| matches!(daemon.try_wait(), Ok(None))) {
            // A job would outlive the daemons.
            eventually(|| {
                self.ask("scancel", &["--partition=main"]);
                self.ask("squeue", &["-h"]).out.is_empty()
            });
        }
        for daemon in &mut self.daemons {
            drop(daemon.kill().and_then(|()| daemon.wait()));
        }
        if std::thread::panicking() {
            for name in ["slurmctld.log", "slurmd.log"] {
                eprintln!("{name}:\n{}", fs::read_to_string(self.path(name)).unwrap_or_default());
            }
        }
    }
}
