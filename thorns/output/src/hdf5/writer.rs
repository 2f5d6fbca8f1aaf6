//! One output: rank 0 makes room for it in the files, all ranks fill that, and rank 0 then makes it part of them.

use std::os::unix::fs::FileExt;
use std::path::Path;

use cereus_core::SharedFiles;
use cereus_core::driver::communicator_of;
use cereus_framework::{Component, Context, Error, Expr, Region, Result, Segment};

use super::aurel;
use super::catalogue::Catalogue;
use super::file::{Hdf5File, PlannedDataset, Transaction};
use super::format::Attribute;
use super::names::full_name;
use super::view::View;
use super::xdmf::XdmfFile;
use crate::text::draft_of;

/// A rank holds about this many values at a time, or one plane of each variable where that is more.
const VALUES_AT_A_TIME: usize = 1 << 18;
/// The attributes that date a dataset in a run that has a redshift.
const DATES: [&str; 2] = ["redshift", "background_lapse"];

/// Writes all variables on the volume, or on one plane.
pub(super) struct Writer {
    /// The view of the base level.
    view: View,
    components: Vec<Component>,
    /// The values of [`DATES`], or none.
    dates: Vec<Expr>,
    is_refined: bool,
    /// One for each component, from the first output on, and on the first process only.
    files: Vec<Hdf5File>,
    xdmf: Option<XdmfFile>,
    catalogue: Option<Catalogue>,
}

impl Writer {
    pub fn new(view: View, components: Vec<Component>, dates: Vec<Expr>, is_refined: bool) -> Writer {
        Writer { view, components, dates, is_refined, files: Vec::new(), xdmf: None, catalogue: None }
    }

    pub fn values(&self) -> Vec<Expr> {
        self.components.iter().map(|component| component.value()).collect()
    }

    fn file_name(&self, component: Component) -> String {
        format!("{}.{}.h5", component.name(), self.view.name())
    }

    pub fn write(&mut self, context: &mut Context) -> Result<()> {
        let iteration = context.iteration();
        let time = context.time();
        let communicator = communicator_of(context);
        let views = self.view.on_all_levels(context.hierarchy());
        let dates =
            DATES.into_iter().zip(context.scalars(&self.dates)?).map(|(name, value)| Attribute::real(name, value));
        let dates: Vec<Attribute> = dates.collect();
        let mut transactions = match context.segment() {
            Some(segment) => self.begin(segment, &views, iteration, time, &dates)?,
            None => Vec::new(),
        };
        let regions: Vec<Region> = views.iter().map(|view| view.region().clone()).collect();
        let has_others = SharedFiles::is_wanted(&*communicator, &regions);
        let files = transactions.iter().map(|transaction| transaction.share(has_others)).collect::<Result<_>>()?;
        let Some(shared) = SharedFiles::assemble(&*communicator, files, &regions, true) else { return Ok(()) };
        let addresses = transactions.iter().flat_map(|transaction| &transaction.values).map(|&address| address as f64);
        let addresses = communicator.announce(&addresses.collect::<Vec<_>>());
        self.fill(context, &shared, &views, &addresses)?;

        // No file shows the iteration until all have it on disk.
        transactions.iter_mut().filter(|_| has_others).try_for_each(Transaction::reopen)?;
        transactions.iter().try_for_each(Transaction::sync)?;
        transactions.into_iter().try_for_each(Transaction::commit)?;
        let files: Vec<_> = self.components.iter().map(|&it| (it.name(), self.file_name(it))).collect();
        self.xdmf.as_mut().map_or(Ok(()), |xdmf| xdmf.add(&views, iteration, time, &files))?;
        let names = files.iter().map(|&(variable, _)| variable).collect();
        self.catalogue.as_mut().map_or(Ok(()), |catalogue| catalogue.add(iteration, names))
    }

    /// Writes the values. `addresses` has those of all views for one file after another.
    fn fill(&self, context: &mut Context, shared: &SharedFiles, views: &[View], addresses: &[f64]) -> Result<()> {
        let values = self.values();
        let mut outcome = Ok(());
        for (n, view) in views.iter().enumerate() {
            for round in shared.rounds(view.region(), VALUES_AT_A_TIME / values.len()) {
                // A rank takes part even after it has failed, since the others wait for it.
                let Some((data, slab)) = context.deal(view.level(), &values, &round)?.zip(shared.own(&round)) else {
                    continue;
                };
                for (((path, file), data), addresses) in
                    shared.files.iter().zip(data.outer_iter()).zip(addresses.chunks(views.len()))
                {
                    let write = |offset: u64, bytes: &[u8]| file.write_all_at(bytes, addresses[n] as u64 + offset);
                    outcome =
                        outcome.and_then(|()| view.store(slab, data, write).map_err(|cause| (path.as_path(), cause)));
                }
            }
        }
        // Rank 0 has more to write before it waits for the disk.
        let outcome = outcome.and_then(|()| if context.segment().is_none() { shared.sync() } else { Ok(()) });
        let is_draft = |path: &Path| path.extension().is_some_and(|ending| ending != "h5");
        let named =
            |(path, cause)| Error::writing(&if is_draft(path) { path.with_extension("") } else { path.into() }, cause);
        shared.agree(outcome.map_err(|failure| named(failure).to_string())).map_err(Error::failure)
    }

    fn begin(
        &mut self,
        segment: &Segment,
        views: &[View],
        iteration: u64,
        time: f64,
        dates: &[Attribute],
    ) -> Result<Vec<Transaction>> {
        if self.files.is_empty() {
            self.open(segment)?;
        }
        let begin = |(file, component): (&mut Hdf5File, &Component)| {
            let name = [Attribute::text("name", &full_name(component.name()))];
            let plan = |view: &View| PlannedDataset {
                key: view.key(component.name(), iteration),
                shape: view.shape(),
                attributes: [&view.attributes(iteration, time), dates, &name].concat(),
            };
            file.begin(&views.iter().map(plan).collect::<Vec<_>>())
        };
        self.files.iter_mut().zip(&self.components).map(begin).collect()
    }

    fn open(&mut self, segment: &Segment) -> Result<()> {
        let file = |&component: &Component| {
            let name = self.file_name(component);
            Ok(Hdf5File::new(segment.file(&name)?, segment.file(&draft_of(&name))?))
        };
        self.files = self.components.iter().map(file).collect::<Result<_>>()?;
        if self.view.is_volume() {
            aurel::describe(segment, self.view.grid())?;
            self.xdmf = Some(XdmfFile::new(segment, self.is_refined)?);
            self.catalogue = Catalogue::new(segment)?;
        }
        Ok(())
    }
}
