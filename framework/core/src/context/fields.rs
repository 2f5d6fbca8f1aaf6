//! What a Rust routine can read and write on the grid, and on its finer levels.

use cereus_compiler::tensor::SUBCYCLES;
use ndarray::{Array2, Array4, ArrayView3};

use super::Context;
use crate::driver::{FIELDS, LEVEL, STATE};
use crate::exchange::held;
use crate::hierarchy::Hierarchy;
use crate::{Bin, Component, Expr, Region, Result, Span};

/// The levels, and who holds their points.
impl Context<'_> {
    /// The levels and their boxes.
    pub fn hierarchy(&self) -> &Hierarchy {
        self.state.mesh.hierarchy()
    }

    /// The blocks of points that this process holds on the base level.
    pub fn blocks(&self) -> Vec<Region> {
        self.blocks_of(0)
    }

    /// The blocks that this process holds on a level. They have their box's indices, also beyond a periodic face.
    pub fn blocks_of(&self, level: usize) -> Vec<Region> {
        self.state.mesh.blocks(level)
    }

    /// The blocks of all processes on a level, each paired with its rank.
    pub fn owners(&self, level: usize) -> &[(usize, Region)] {
        self.state.mesh.owners(level)
    }

    /// The bytes of the evolved variables on all of this process's blocks.
    pub fn state_bytes(&self) -> usize {
        let blocks = (0..self.hierarchy().levels()).flat_map(|level| self.blocks_of(level));
        size_of::<f64>() * self.state.inventory.evolved.len() * blocks.map(|block| block.points()).sum::<usize>()
    }

    /// Every process's `spans`. It is collective.
    pub fn of_all_ranks(&self, spans: &[Span]) -> Vec<Span> {
        self.state.of_all_ranks(spans).into_iter().map(|(_, span)| span).collect()
    }

    /// In [`Bin::Regrid`], refines the `wanted` points of each level, and no others that need not be. It is collective,
    /// and all processes give the same points.
    pub fn regrid(&mut self, wanted: &[Vec<Span>]) -> Result<()> {
        if self.access.bin != Bin::Regrid {
            return Err(self.mistake("changes the boxes, which only a routine of regrid can"));
        }
        self.state.regrid(Hierarchy::covering(self.grid(), wanted, self.state.regridding.program.margin()))
    }

    fn check_local(&self, level: usize, region: &Region) -> Result<()> {
        let inside = self.blocks_of(level).iter().any(|block| block.intersection(region).as_ref() == Some(region));
        if inside { Ok(()) } else { Err(self.mistake("touches points outside the blocks of its process")) }
    }
}

/// Values at the points of the grid.
impl Context<'_> {
    /// The values of expressions on part of one of this process's blocks of the base level.
    pub fn evaluate(&mut self, values: &[Expr], region: &Region) -> Result<Array4<f64>> {
        self.evaluate_on(0, values, region)
    }

    /// The values of expressions on part of one of this process's blocks of any level.
    pub fn evaluate_on(&mut self, level: usize, values: &[Expr], region: &Region) -> Result<Array4<f64>> {
        let values = self.declared(values)?;
        self.check_local(level, region)?;
        // A reduction needs all processes, and here each goes at its own pace.
        let uniform: Vec<Expr> = values.iter().copied().filter(|value| value.is_uniform()).collect();
        let is_unknown =
            |name: &&str| ![LEVEL, SUBCYCLES].contains(name) && !self.state.uniforms.inputs.contains_key(name);
        if self.state.lowering.inputs(&uniform).iter().any(is_unknown) {
            return Err(self.mistake("evaluates a reduction on a block before it has asked `scalars` for it"));
        }
        Ok(self.state.evaluate(level, &values, region))
    }

    /// Computes the reductions in some expressions, so that each process can then evaluate those by itself. It is
    /// collective.
    pub fn reduce_for(&mut self, values: &[Expr]) -> Result<()> {
        let values = self.declared(values)?;
        self.state.prepare(&values);
        Ok(())
    }

    /// The values of expressions on any part of the base level. It is collective, and only the first process gets them.
    pub fn gather(&mut self, values: &[Expr], region: &Region) -> Result<Option<Array4<f64>>> {
        self.gather_on(0, values, region)
    }

    /// The values of expressions on points of a level's boxes. It is collective, and only the first process gets them.
    pub fn gather_on(&mut self, level: usize, values: &[Expr], region: &Region) -> Result<Option<Array4<f64>>> {
        let values = self.declared(values)?;
        let parts = self.hierarchy().parts(level).into_iter().filter_map(|part| part.intersection(region));
        if parts.map(|part| part.points()).sum::<usize>() != region.points() || region.points() == 0 {
            return Err(self.mistake("asks for points outside the grid"));
        }
        Ok(self.state.gather(level, &values, region))
    }

    /// Sends each rank the values of expressions on its own region. `shares` pairs ranks with regions, at most one for
    /// each rank, and a process that has none gets `None`. It is collective, and all processes give the same `shares`.
    pub fn deal(&mut self, level: usize, values: &[Expr], shares: &[(usize, Region)]) -> Result<Option<Array4<f64>>> {
        let values = self.declared(values)?;
        Ok(self.state.fetch(level, &values, &held(shares)).pop())
    }

    /// The values of expressions on some `spans` of a level, which may reach round a periodic grid, and are 0 outside
    /// the level's boxes. It is collective, and each process gives spans of its own.
    pub fn fetch(&mut self, level: usize, values: &[Expr], spans: &[Span]) -> Result<Vec<Array4<f64>>> {
        let values = self.declared(values)?;
        let targets = self.state.of_all_ranks(spans);
        Ok(self.state.fetch(level, &values, &targets))
    }

    /// What the formulas of the initial data give some evolved components at a `time`, on part of one of this process's
    /// blocks. It needs an exact boundary, with which those formulas hold at all times.
    pub fn exact_on(
        &mut self,
        level: usize,
        components: &[Component],
        region: &Region,
        time: f64,
    ) -> Result<Array4<f64>> {
        if !self.grid().has(crate::Boundary::Exact) {
            return Err(self.mistake("asks for the exact solution, but the grid has no exact boundary"));
        }
        self.check_local(level, region)?;
        let formula = |&component: &Component| Ok(self.state.regridding.program.initial[self.slot_of(component)?]);
        let formulas = components.iter().map(formula).collect::<Result<Vec<Expr>>>()?;
        let now = std::mem::replace(&mut self.state.uniforms.time, time);
        let values = self.state.evaluate(level, &formulas, region);
        self.state.uniforms.time = now;
        Ok(values)
    }

    fn slot_of(&self, component: Component) -> Result<usize> {
        let name = component.name();
        let slot = self.state.inventory.evolved.iter().position(|&evolved| evolved == name);
        slot.ok_or_else(|| self.mistake(&format!("takes `{name}` for an evolved variable")))
    }
}

/// Values between the points.
impl Context<'_> {
    /// The points along an axis from which [`Context::interpolate`] takes a value.
    pub fn interpolation_width(&self) -> usize {
        self.state.regridding.program.interpolation
    }

    /// The values of expressions at any positions, with the shape (expression, position).
    ///
    /// It is collective, and each process gives positions of its own or none. A value comes from the finest level
    /// there, with an error of two orders above the stencils', and of the sixth at least. A position is taken round a
    /// periodic grid and through mirrors, and beyond any other boundary its values are NaN.
    pub fn interpolate(&mut self, values: &[Expr], positions: &[[f64; 3]]) -> Result<Array2<f64>> {
        let values = self.declared(values)?;
        let found = self.state.interpolate(&values, positions, self.interpolation_width());
        Ok(found.t().as_standard_layout().into_owned())
    }

    /// The values of expressions at any positions, interpolated from an even `width` of points along each axis, with
    /// the shape (position, expression). An expression with one value for the whole grid costs nothing, and has that
    /// value beyond a boundary too. It is collective, and each process gives positions of its own or none.
    pub fn interpolate_from(&mut self, width: usize, values: &[Expr], positions: &[[f64; 3]]) -> Result<Array2<f64>> {
        if width == 0 || !width.is_multiple_of(2) {
            return Err(self.mistake(&format!("interpolates from {width} points, which is no positive even number")));
        }
        let values = self.declared(values)?;
        let (uniform, varying): (Vec<Expr>, Vec<Expr>) = values.iter().partition(|value| value.is_uniform());
        let numbers = self.state.scalars(&uniform);
        let found = self.state.interpolate(&varying, positions, width);
        let mut all = Vec::with_capacity(positions.len() * values.len());
        for row in found.outer_iter() {
            let mut numbers = numbers.iter();
            let mut row = row.iter();
            all.extend(values.iter().filter_map(|value| if value.is_uniform() { numbers.next() } else { row.next() }));
        }
        Ok(Array2::from_shape_vec((positions.len(), values.len()), all).expect("each position has all values"))
    }

    /// Does what [`Context::interpolate`] does, for positions that all processes give and want the values of. It is
    /// collective, and the processes share the work.
    pub fn interpolate_for_all(&mut self, values: &[Expr], positions: &[[f64; 3]]) -> Result<Array2<f64>> {
        let ranks = self.ranks();
        let edge = |rank: usize| positions.len() * rank / ranks.size();
        let own = self.interpolate(values, &positions[edge(ranks.rank())..edge(ranks.rank() + 1)])?;
        let all = ranks.all_lists(&own.t().iter().copied().collect::<Vec<_>>()).concat();
        Ok(Array2::from_shape_vec((positions.len(), values.len()), all).expect("each has all values").reversed_axes())
    }
}

/// Writing on the grid.
impl Context<'_> {
    /// In the initial data, sets a component on part of one of this process's blocks. `values` has the shape (z, y, x).
    pub fn write(&mut self, component: Component, region: &Region, values: ArrayView3<f64>) -> Result<()> {
        self.write_on(0, component, region, values)
    }

    /// Does what [`Context::write`] does on any level, for a routine that
    /// [writes on all levels](crate::Routine::on_all_levels).
    pub fn write_on(
        &mut self,
        level: usize,
        component: Component,
        region: &Region,
        values: ArrayView3<f64>,
    ) -> Result<()> {
        let undeclared = || self.mistake(&format!("writes `{}` without declaring it", component.name()));
        let n = self.access.writes.iter().position(|&(written, _)| written == component).ok_or_else(undeclared)?;
        let (_, slot) = self.access.writes[n];
        let slot = slot.ok_or_else(undeclared)?;
        if level > 0 && !self.access.effects.writes_on_all_levels {
            return Err(self.mistake("writes on a finer level without declaring `on_all_levels`"));
        }
        self.check_target(level, region, values)?;
        self.state.mesh.write(FIELDS, slot, level, region, values);
        if level == 0 {
            self.written[n].add(&self.state.mesh.blocks(0), region);
        }
        Ok(())
    }

    /// Sets an evolved component that the routine [overwrites](crate::Routine::overwrites), on part of one of this
    /// process's blocks. `values` has the shape (z, y, x). Each level has values of its own, so set them all.
    pub fn overwrite(
        &mut self,
        level: usize,
        component: Component,
        region: &Region,
        values: ArrayView3<f64>,
    ) -> Result<()> {
        if !self.access.effects.overwritten.contains(&component) {
            return Err(self.mistake(&format!("overwrites `{}` without declaring it", component.name())));
        }
        let slot = self.slot_of(component)?;
        self.check_target(level, region, values)?;
        self.state.mesh.write(STATE, slot, level, region, values);
        Ok(())
    }

    fn check_target(&self, level: usize, region: &Region, values: ArrayView3<f64>) -> Result<()> {
        self.check_local(level, region)?;
        match values.shape().iter().rev().eq(&region.extent()) {
            true => Ok(()),
            false => Err(self.mistake("writes an array whose shape is not that of its region")),
        }
    }

    /// Refuses a routine that has left some points of a variable without a value.
    pub(crate) fn check_written(&self) -> Result<()> {
        let blocks = self.blocks();
        for ((component, slot), points) in self.access.writes.iter().zip(&self.written) {
            if slot.is_some() && !points.is_complete(&blocks) {
                return Err(self.mistake(&format!("leaves points of `{}` unwritten", component.name())));
            }
        }
        Ok(())
    }
}
