//! The state between two steps, as a checkpoint saves and restores it.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use ndarray::{Array3, ArrayView3, Axis, s};

use super::data::{Inventory, State};
use super::kept::KeptValues;
use super::rows::RowTable;
use crate::driver::{Communicator, STATE, load};
use crate::exchange::{Routes, held};
use crate::hierarchy::Hierarchy;
use crate::{Grid, Region, Result};

/// All of a state that is not on the grid.
#[derive(Clone, Debug, Default)]
pub struct Globals {
    /// The number of steps taken.
    pub iteration: u64,
    /// Coordinate time.
    pub time: f64,
    /// The global variables that cannot be computed again from the evolved ones.
    pub variables: BTreeMap<String, f64>,
    /// The typed values that thorns keep, encoded together; empty if there are none.
    pub kept: Vec<u8>,
}

/// A view of the state. All ranks call its methods together.
pub struct Snapshot<'a>(pub(crate) &'a mut State);

impl Snapshot<'_> {
    /// The whole grid.
    pub fn grid(&self) -> &Grid {
        &self.0.grid
    }

    /// The levels and their boxes.
    pub fn hierarchy(&self) -> &Hierarchy {
        self.0.mesh.hierarchy()
    }

    /// The hierarchy that [`Hierarchy::to_numbers`] gave these rows for, if the run could have it.
    pub fn hierarchy_of(&self, rows: &[[usize; 7]]) -> Option<Hierarchy> {
        Hierarchy::from_numbers(&self.0.grid, rows, self.0.regridding.program.margin())
    }

    /// Tells all ranks of the hierarchy that rank 0 gives.
    pub fn announce(&self, hierarchy: Option<&Hierarchy>) -> Hierarchy {
        let numbers = hierarchy.iter().flat_map(|hierarchy| hierarchy.to_numbers()).flatten().map(|n| n as f64);
        let numbers = self.0.communicator.announce(&numbers.collect::<Vec<_>>());
        let rows: Vec<[usize; 7]> = numbers.as_chunks().0.iter().map(|row| row.map(|n| n as usize)).collect();
        self.hierarchy_of(&rows).expect("rank 0 has checked it")
    }

    /// Changes the finer levels, whose points are then still to be set.
    pub fn set_hierarchy(&mut self, hierarchy: Hierarchy) -> Result<()> {
        self.0.regrid(hierarchy)
    }

    /// The run's processes.
    pub fn communicator(&self) -> Rc<dyn Communicator> {
        Rc::clone(&self.0.communicator)
    }

    /// What there is to save.
    pub fn inventory(&self) -> &Inventory {
        &self.0.inventory
    }

    /// What the thorns keep beside the grid, by name.
    pub fn rows(&self) -> &BTreeMap<&'static str, Rc<RefCell<RowTable>>> {
        &self.0.rows
    }

    /// The iteration, the time, the global variables and the kept values.
    pub fn globals(&self) -> Globals {
        let State { uniforms, inventory, iteration, kept, .. } = &*self.0;
        let globals = inventory.globals().filter_map(|name| Some((name.to_owned(), *uniforms.inputs.get(name)?)));
        Globals { iteration: *iteration, time: uniforms.time, variables: globals.collect(), kept: kept.to_bytes() }
    }

    /// Sets the iteration, the time, the global variables and the kept values on all ranks to what rank 0 gives.
    pub fn set_globals(&mut self, globals: &Globals) {
        let State { uniforms, inventory, iteration, communicator, kept, .. } = &mut *self.0;
        let mut message = vec![[globals.iteration as f64, globals.time]];
        message.extend(
            inventory.globals().map(|name| globals.variables.get(name).map_or([0.0; 2], |&value| [1.0, value])),
        );
        let message = communicator.broadcast(message.as_flattened());
        (*iteration, uniforms.time) = (message[0] as u64, message[1]);
        let given = inventory.globals().zip(message[2..].chunks(2)).filter(|(_, pair)| pair[0] > 0.0);
        uniforms.inputs.extend(given.map(|(name, pair)| (name, pair[1])));

        let mut values = KeptValues::from_bytes(&globals.kept, &inventory.kept);
        values.migrate(&globals.variables, &inventory.kept);
        let bytes = communicator.announce(&values.to_bytes().into_iter().map(f64::from).collect::<Vec<_>>());
        *kept = KeptValues::from_bytes(&bytes.into_iter().map(|byte| byte as u8).collect::<Vec<_>>(), &inventory.kept);
    }

    /// One evolved component on some regions, each for one rank, with the shape (z, y, x).
    pub fn gather(&mut self, slot: usize, level: usize, shares: &[(usize, Region)]) -> Option<Array3<f64>> {
        Some(self.0.fetch(level, &[load(STATE, slot)], &held(shares)).pop()?.remove_axis(Axis(0)))
    }

    /// Sets one evolved component on some regions to the values that their ranks give.
    pub fn scatter(
        &mut self,
        slot: usize,
        level: usize,
        shares: &[(usize, Region)],
        own: Option<(&Region, Array3<f64>)>,
    ) {
        let State { mesh, communicator, .. } = &mut *self.0;
        let routes = Routes::new(communicator.rank(), &held(shares), &held(mesh.owners(level)), None);
        let transit = routes.send(&**communicator, 1, |leg, message| {
            let (region, values) = own.as_ref().expect("a rank gives the values of its share");
            let [x, y, z] = leg.span.region().within(region);
            message.extend(values.slice(s![z, y, x]));
        });
        transit.receive(|leg, numbers| {
            let [nx, ny, nz] = leg.span.extent();
            let share = ArrayView3::from_shape((nz, ny, nx), numbers).expect("there is one value a point");
            mesh.write(STATE, slot, level, &leg.span.region(), share);
        });
    }
}
