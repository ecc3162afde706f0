//! Files, FLAME models, ranks and the GPU.

use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flambeau::files::read_start;
use flambeau::flame::{Options, Rng, load};
use flambeau::ranks::{Ending, Job, Launch, Team, Traffic};
use flambeau::vulkan::Gpu;
use flambeau::{Device, Error, GpuUsage, Model, Setup};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{any, implements};

implements!(Options, Device, GpuUsage: Clone + Debug + Default + Send + Sync);
implements!(Rng, Traffic: Copy + Debug + Default + Eq + Send + Sync);
implements!(Launch: Copy + Debug + Eq + Send + Sync);
implements!(Team: Clone + Debug + Send + Sync);
implements!(Ending: Debug + Send + Sync);
implements!(Job: Send + Sync);
implements!(Gpu: Clone + Send + Sync);
implements!(GpuUsage: Serialize + DeserializeOwned);

fn files(setup: Setup, path: &Path, model: &Model) -> Result<Setup, Error> {
    read_start(setup, path, model)
}

fn flame(path: &Path) -> Result<Model, Error> {
    let mut options = Options::default();
    [options.cflags, options.libs] = any::<[Vec<String>; 2]>();
    [options.cache, options.input, options.out] = any::<[Option<PathBuf>; 3]>();
    options.spares_stdout = any::<bool>();
    options.rng = [Rng::Shared, Rng::PerAgent][0];
    load(path, &options)
}

fn ranks(outcome: &Result<(), Error>, report: impl FnOnce(usize, &str)) {
    let launch: Option<Launch> = Launch::detect();
    let launch @ Launch { rank, ranks, .. } = launch.unwrap();
    let _: [usize; 2] = [rank, ranks];
    let joined: Result<Option<Job>, Error> = launch.join();
    let job = joined.unwrap().unwrap();
    let team: &Team = job.team();
    let _: Vec<Team> = Team::of_threads(ranks);
    let _: (usize, usize, bool) = (team.rank(), team.ranks(), team.leads());
    let Traffic { messages, bytes, .. } = team.traffic();
    let _: [u64; 2] = [messages, bytes];
    let _: [Ending; 3] =
        [team.conclude(outcome, report), Ending::Done, Ending::Failed { status: any::<i32>() }];
    let _: () = job.finish();
}

fn gpu(usage: GpuUsage) {
    let opened: Result<Gpu, Error> = Gpu::open(any::<usize>());
    let _: Device = Device::gpu(Arc::new(opened.unwrap()));
    let _: Device = Device::auto(|| Gpu::open(0).ok().map(|gpu| Arc::new(gpu) as _));
    let _: (String, Vec<String>) = (usage.adapter, usage.tasks);
    let _: [u64; 2] = [usage.kernels, usage.submissions];
    let _: [u64; 2] = [usage.columns_sent, usage.columns_fetched];
    let _: [u64; 2] = [usage.bytes_sent, usage.bytes_fetched];
}
