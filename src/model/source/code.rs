//! The codes of diagnostics.

use std::fmt::{self, Display, Formatter};

/// What kind of trouble a diagnostic is about, as in `error[unknown-name]`.
///
/// Later releases add codes, and keep the name and the meaning of each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::IntoStaticStr)]
#[cfg_attr(test, derive(strum::VariantArray, strum::EnumMessage))]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Code {
    /// A program or a specification can abort.
    Abort,
    /// An assertion, invariant or bound is false.
    Assertion,
    /// A channel is missing, or does not suit its use.
    Channel,
    /// No CMOS form without hazards was found.
    Cmos,
    /// A comment looks like code, as `#A` does where a probe is meant.
    Comment,
    /// Parallel branches race on a variable, or no state variables tell two states apart.
    Conflict,
    /// A transition of a graph can never fire.
    Dead,
    /// The design can stop before its end.
    Deadlock,
    /// A port is used against its direction.
    Direction,
    /// A loop never ends.
    Divergence,
    /// One assignment writes a variable twice.
    DoubleTarget,
    /// Something drives a wire that only the surroundings may drive.
    DrivenInput,
    /// A graph declares something twice.
    Duplicate,
    /// One name is given to two things.
    DuplicateName,
    /// There is no process or output to work on.
    Empty,
    /// A file is not text in a known encoding.
    Encoding,
    /// No rules were found that play the inputs of a graph.
    Environment,
    /// Two things that must exclude each other both hold.
    Exclusion,
    /// An `// expect:` comment cannot be read.
    Expectation,
    /// A picture may not mark all the isochronic forks.
    Forks,
    /// Nodes stand still, so a proof may be an empty one.
    Idle,
    /// The check of a result did not come to an end.
    Inconclusive,
    /// A signal of a specification rises or falls twice in a row.
    Inconsistent,
    /// An index is outside its array.
    Index,
    /// Start values are invalid, or contradict each other.
    Init,
    /// A node that `instant` names cannot be a gate that takes no time.
    Instant,
    /// A node is pulled up and down at once.
    Interference,
    /// The work was cancelled.
    Interrupted,
    /// A specification orders an input after an event that the environment cannot see.
    Invisible,
    /// A library of gates lacks a cell, or has one that is of no use.
    Library,
    /// A file or a stack is larger than the limits allow.
    Limit,
    /// Values or signals are not those that were expected.
    Mismatch,
    /// An expansion does not say how its inputs move.
    NoEnv,
    /// There is no design to check.
    NoFiles,
    /// A design has no rules.
    NoRules,
    /// A constant has no value.
    NoValue,
    /// An expression must be a constant, and is not.
    NotConstant,
    /// A node has rules for one direction only.
    OneWay,
    /// Guards that must exclude each other can hold together.
    Overlap,
    /// An output would replace a file that must be kept.
    Overwrite,
    /// The arguments of a cell do not fit its parameters.
    Parameter,
    /// Operators group otherwise than seems to be meant.
    Precedence,
    /// No start state satisfies the precondition.
    Precondition,
    /// A program without ports is passed over.
    Program,
    /// A handshake is broken.
    Protocol,
    /// A value does not fit its channel or variable.
    Range,
    /// A cell contains itself.
    Recursion,
    /// A report cannot be replayed as asked.
    Replay,
    /// A JSON report is damaged, or is not that of a shard.
    Report,
    /// A name is kept for another purpose.
    Reserved,
    /// The resets cannot be used as they are.
    Reset,
    /// Two things drive one wire.
    SecondDriver,
    /// A sweep would run out of seeds.
    Seed,
    /// Two processes use one variable.
    SharedVariable,
    /// A length, a width or a value is out of bounds.
    Size,
    /// A file is no specification.
    Spec,
    /// A netlist cannot be written as SPICE.
    Spice,
    /// The text does not follow the grammar.
    Syntax,
    /// A gate fits no table or cell of the target, and no split of it without hazards was found.
    Target,
    /// The terminal cannot be used.
    Terminal,
    /// A branch of a fork is too slow, or an SDF file does not give a netlist's delays.
    Timing,
    /// A design expands to more than the limits allow.
    TooLarge,
    /// An expression has the wrong type.
    Type,
    /// A change of a signal is not waited for.
    Unacknowledged,
    /// A result was written without its check.
    Unchecked,
    /// Nothing drives a node.
    Undriven,
    /// A specification cannot be built.
    Unimplementable,
    /// A node or a variable has no start value.
    Uninitialized,
    /// A name is not declared.
    UnknownName,
    /// A claim is neither proved nor refuted.
    Unproved,
    /// A file cannot be read.
    Unreadable,
    /// A place of a graph can hold two tokens.
    Unsafe,
    /// A firing can be disabled before it happens.
    Unstable,
    /// The command cannot take this construct.
    Unsupported,
    /// The top cell leaves out other cells of its file.
    UnusedCell,
    /// An output cannot be written.
    Unwritable,
    /// The flags do not fit each other or the file.
    Usage,
    /// No state satisfies a precondition, so anything follows from it.
    Vacuous,
    /// Two connected things differ in width.
    Width,
    /// An event of a specification is disabled before it happens.
    Withdrawn,
}

impl Code {
    /// The word for it in messages, such as `unknown-name`.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

impl Display for Code {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str(self.name())
    }
}
