//! The cells that need no library: look-up tables, the pads and clock buffers of FPGAs, Yosys's simple gates,
//! Verilog's gate primitives, and a mutex.

use super::library::{CellKind, LibraryCell, OutputPin};
use super::table;
use crate::model::circuit::{Expr, NodeId, Value};

/// The most inputs of a `$lut`.
const WIDEST_LUT: usize = 8;

/// Beyond this many inputs, the guards of an `xor` would be too long.
const WIDEST_PARITY: usize = 8;

/// Yosys's simple gates and its latches, with their pins. The output comes last, and a function takes all pins.
type SimpleGate = (&'static str, &'static str, fn(&[bool]) -> bool);
const SIMPLE_GATES: [SimpleGate; 18] = [
    ("$_BUF_", "AY", |pin| pin[0]),
    ("$_NOT_", "AY", |pin| !pin[0]),
    ("$_AND_", "ABY", |pin| pin[0] & pin[1]),
    ("$_NAND_", "ABY", |pin| !(pin[0] & pin[1])),
    ("$_OR_", "ABY", |pin| pin[0] | pin[1]),
    ("$_NOR_", "ABY", |pin| !(pin[0] | pin[1])),
    ("$_XOR_", "ABY", |pin| pin[0] != pin[1]),
    ("$_XNOR_", "ABY", |pin| pin[0] == pin[1]),
    ("$_ANDNOT_", "ABY", |pin| pin[0] & !pin[1]),
    ("$_ORNOT_", "ABY", |pin| pin[0] | !pin[1]),
    ("$_MUX_", "ABSY", |pin| pin[usize::from(pin[2])]),
    ("$_NMUX_", "ABSY", |pin| !pin[usize::from(pin[2])]),
    ("$_AOI3_", "ABCY", |pin| !(pin[0] & pin[1] | pin[2])),
    ("$_OAI3_", "ABCY", |pin| !((pin[0] | pin[1]) & pin[2])),
    ("$_AOI4_", "ABCDY", |pin| !(pin[0] & pin[1] | pin[2] & pin[3])),
    ("$_OAI4_", "ABCDY", |pin| !((pin[0] | pin[1]) & (pin[2] | pin[3]))),
    ("$_DLATCH_P_", "DEQ", |pin| if pin[1] { pin[0] } else { pin[2] }),
    ("$_DLATCH_N_", "DEQ", |pin| if pin[1] { pin[2] } else { pin[0] }),
];

/// How the names of flip-flops and memories start.
const CLOCKED: [&str; 18] = [
    "$_DFF",
    "$_SDFF",
    "$_ALDFF",
    "$_FF_",
    "$dff",
    "$sdff",
    "$adff",
    "$aldff",
    "$ff",
    "$mem",
    "SB_DFF",
    "SB_RAM",
    "ICESTORM_RAM",
    "FDRE",
    "FDSE",
    "FDCE",
    "FDPE",
    "TRELLIS_FF",
];

/// How a cell is made, beyond what it computes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Nature {
    #[default]
    Gate,
    /// An `assign`, which a synthesizer may build of several gates.
    Assignment,
    /// A look-up table, whose open inputs are low.
    Table,
    /// A pad or a global buffer, which is a part of its wire.
    Wire,
    Mutex,
}

pub(super) struct Primitive {
    pub cell: LibraryCell,
    pub nature: Nature,
}

/// What a primitive must know of its instance.
pub(super) trait Usage {
    /// The bits of a parameter, the least significant first; none if it is not given.
    fn parameter(&self, name: &str) -> Vec<Value>;
    /// The number of nets on a pin.
    fn width(&self, pin: &str) -> usize;
    fn connection_count(&self) -> usize;
}

fn pin(number: usize) -> Expr {
    NodeId(number as u32).high().into()
}

fn names(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.into()).collect()
}

fn primitive(nature: Nature, inputs: Vec<String>, outputs: &[(&str, Expr)]) -> Primitive {
    let output = |(name, function): &(&str, Expr)| OutputPin {
        name: (*name).into(),
        function: Some(function.clone()),
    };
    Primitive {
        cell: LibraryCell { inputs, outputs: outputs.iter().map(output).collect(), ..LibraryCell::default() },
        nature,
    }
}

fn unusable(kind: CellKind) -> Primitive {
    Primitive { cell: LibraryCell { kind, ..LibraryCell::default() }, nature: Nature::Gate }
}

fn wire(from: &str, to: &str) -> Primitive {
    primitive(Nature::Wire, names(&[from]), &[(to, pin(0))])
}

/// The table in a parameter. The tools make a low of a bit that is unknown.
fn lookup(usage: &dyn Usage, parameter: &str, inputs: Vec<String>, outputs: &[&str]) -> Primitive {
    let bits = usage.parameter(parameter);
    let rows: Vec<_> = (0..1 << inputs.len()).map(|row| bits.get(row) == Some(&Value::High)).collect();
    let function = table::function(&rows);
    primitive(Nature::Table, inputs, &Vec::from_iter(outputs.iter().map(|&name| (name, function.clone()))))
}

fn numbered(prefix: &str, suffix: &str, count: usize) -> Vec<String> {
    (0..count).map(|number| format!("{prefix}{number}{suffix}")).collect()
}

/// The primitive of this name, if there is one.
pub(super) fn find(kind: &str, usage: &dyn Usage) -> Option<Primitive> {
    let is_set = |parameter| usage.parameter(parameter).contains(&Value::High);
    Some(match kind {
        "SB_LUT4" => lookup(usage, "LUT_INIT", numbered("I", "", 4), &["O"]),
        "ICESTORM_LC" if is_set("DFF_ENABLE") => unusable(CellKind::Clocked),
        "ICESTORM_LC" if usage.width("COUT") > 0 => unusable(CellKind::Unknown),
        "ICESTORM_LC" => {
            let mut logic_cell = lookup(usage, "LUT_INIT", numbered("I", "", 4), &["O", "LO"]);
            logic_cell.cell.supplies = names(&["CIN", "CLK", "CEN", "SR"]);
            logic_cell
        }
        "LUT1" | "LUT2" | "LUT3" | "LUT4" | "LUT5" | "LUT6" => {
            let count = kind["LUT".len()..].parse().ok()?;
            // Lattice's table has the same name as Xilinx's, and other pins.
            if usage.width("Z") > 0 {
                lookup(usage, "INIT", names(&["A", "B", "C", "D", "E", "F"][..count]), &["Z"])
            } else {
                lookup(usage, "INIT", numbered("I", "", count), &["O"])
            }
        }
        "qdi_lut4" => lookup(usage, "INIT", numbered("I", "", 4), &["O"]),
        "qdi_lut6" => lookup(usage, "INIT", numbered("I", "", 6), &["O"]),
        "$lut" if usage.width("A") > WIDEST_LUT => unusable(CellKind::Unknown),
        "$lut" if usage.width("A") == 1 => lookup(usage, "LUT", names(&["A"]), &["Y"]),
        "$lut" => lookup(usage, "LUT", numbered("A[", "]", usage.width("A")), &["Y"]),
        "SB_IO" => pad(usage),
        "SB_GB" => wire("USER_SIGNAL_TO_GLOBAL_BUFFER", "GLOBAL_BUFFER_OUTPUT"),
        "IBUF" | "OBUF" | "BUFG" if usage.width("I") > 0 => wire("I", "O"),
        _ if CLOCKED.iter().any(|start| kind.starts_with(start)) => unusable(CellKind::Clocked),
        _ if is_gate_keyword(kind) => verilog_gate(kind, usage.connection_count().saturating_sub(1).max(1)),
        _ => simple_gate(kind)?,
    })
}

/// An iCE40 pad. The low two bits of its type are 01 for a plain input, and the next four 0110 for a plain output.
fn pad(usage: &dyn Usage) -> Primitive {
    let bits = usage.parameter("PIN_TYPE");
    let pin_type: u32 = (0..6).filter(|&bit| bits.get(bit) == Some(&Value::High)).map(|bit| 1 << bit).sum();
    let mut pad = match (pin_type >> 2, pin_type & 3) {
        (0b0000, 0b01) => wire("PACKAGE_PIN", "D_IN_0"),
        (0b0110, _) if usage.width("D_IN_0") == 0 => wire("D_OUT_0", "PACKAGE_PIN"),
        (0b1010 | 0b0110, _) => unusable(CellKind::ThreeState),
        _ => unusable(CellKind::Clocked),
    };
    pad.cell.supplies = names(&[
        "CLOCK_ENABLE",
        "INPUT_CLK",
        "OUTPUT_CLK",
        "OUTPUT_ENABLE",
        "LATCH_INPUT_VALUE",
        "D_OUT_0",
        "D_OUT_1",
    ]);
    pad
}

fn simple_gate(kind: &str) -> Option<Primitive> {
    let (_, pins, value) = SIMPLE_GATES.iter().find(|(name, ..)| *name == kind)?;
    let row = |row: usize| value(&Vec::from_iter((0..pins.len()).map(|bit| row >> bit & 1 == 1)));
    let function = table::function(&Vec::from_iter((0..1 << pins.len()).map(row)));
    let (inputs, output) = pins.split_at(pins.len() - 1);
    Some(primitive(Nature::Gate, inputs.chars().map(String::from).collect(), &[(output, function)]))
}

pub(super) fn is_gate_keyword(kind: &str) -> bool {
    ["and", "nand", "or", "nor", "xor", "xnor", "buf", "not"].contains(&kind)
}

/// Its pins are given by position, with the output first.
fn verilog_gate(kind: &str, inputs: usize) -> Primitive {
    let function = match kind {
        "and" | "nand" => Expr::all((0..inputs).map(pin)),
        "or" | "nor" => Expr::any((0..inputs).map(pin)),
        "buf" | "not" if inputs == 1 => pin(0),
        "xor" | "xnor" if inputs <= WIDEST_PARITY => {
            table::function(&Vec::from_iter((0..1_u32 << inputs).map(|row| row.count_ones() % 2 == 1)))
        }
        _ => return unusable(CellKind::Unknown),
    };
    let is_inverting = ["nand", "nor", "xnor", "not"].contains(&kind);
    primitive(
        Nature::Gate,
        numbered("in", "", inputs),
        &[("out", if is_inverting { !function } else { function })],
    )
}

/// The primitives whose names a library may use for cells of its own.
pub(super) fn fallback(kind: &str, usage: &dyn Usage) -> Option<Primitive> {
    let has_pins =
        |pins: &[&str]| usage.connection_count() == pins.len() && pins.iter().all(|pin| usage.width(pin) > 0);
    Some(match kind {
        "INV" if has_pins(&["I", "O"]) => primitive(Nature::Gate, names(&["I"]), &[("O", !pin(0))]),
        "GND" if has_pins(&["G"]) => primitive(Nature::Gate, Vec::new(), &[("G", Expr::Constant(false))]),
        "VCC" if has_pins(&["P"]) => primitive(Nature::Gate, Vec::new(), &[("P", Expr::Constant(true))]),
        _ => return mutex(kind, usage),
    })
}

/// The mutex of Workcraft, which no library defines.
fn mutex(kind: &str, usage: &dyn Usage) -> Option<Primitive> {
    let spellings = [["r1", "r2", "g1", "g2"], ["R1", "R2", "G1", "G2"]];
    let [r1, r2, g1, g2] = spellings.into_iter().find(|pins| usage.width(pins[0]) > 0)?;
    let grants = [(g1, pin(0) & !pin(3)), (g2, pin(1) & !pin(2))];
    kind.to_ascii_uppercase()
        .starts_with("MUTEX")
        .then(|| primitive(Nature::Mutex, names(&[r1, r2]), &grants))
}
