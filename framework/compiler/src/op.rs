//! The details that some operations carry: which variable, which stored value, which stencil or reduction.

/// One component of a variable that has not yet been replaced by its definition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Symbol {
    /// The component's name, such as `gxy`.
    pub name: &'static str,
    /// The bits of the value that the component has when no thorn writes it.
    pub default: Option<u64>,
}

/// A stored value, relative to the point being computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Place {
    /// Which array; the numbering is the caller's.
    pub array: u8,
    /// Which of the array's values at a point.
    pub slot: u16,
    /// A hash of what the value stands for. Operands are ordered by it, since the slot depends on what else is stored.
    pub label: u64,
    /// The distance in points along x, y and z.
    pub offset: [i8; 3],
}

/// A finite difference along one axis, whose weights depend on the order of the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Difference {
    /// The centred first derivative.
    First,
    /// The centred second derivative.
    Second,
    /// Half the sum of the two lopsided first derivatives.
    UpwindMean,
    /// Half the forward lopsided derivative minus half the backward one.
    UpwindGap,
    /// Kreiss–Oliger dissipation, with its strength.
    Dissipation,
    /// The highest difference that the centred stencils reach, scaled to keep the shortest wave as it is.
    Roughness,
    /// The value this many points further along the axis.
    Neighbour(i8),
    /// The derivative of a value that belongs to the face after the point.
    Faces,
    /// What the stages of a step have so far left of an evolved density. For any other argument it is the argument's
    /// value.
    Reserve,
}

/// A number made of the values at all points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reduction {
    /// The exact sum, rounded once.
    Sum,
    /// The greatest value.
    Maximum,
}
