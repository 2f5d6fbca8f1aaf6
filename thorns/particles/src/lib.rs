//! Matter as particles, which move once in each step of the base level. docs/particles.md has the method.

mod deposit;
mod gadget;
mod geodesic;
mod lattice;
mod losses;
mod mesh_patch;
mod motion;
mod particle;
mod placement;
mod push;
mod rim;
mod seeding;
mod sources;
mod spline;
mod swarm;
mod thorn;
mod tiles;
mod tracers;
