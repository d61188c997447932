//! The RV32I core against its [model](super::rv32i_model).

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::rv32i_model::{Access, INSTRUCTIONS, Machine, name_of};
use super::{RUNNERS, received, send, with_design};

/// The bytes of memory that the loads read.
const MEMORY: u32 = 64;

/// A stream of instructions, made up while the model runs it. The core's ports are channels, so it need not be
/// laid out in a memory, and a jump may go anywhere.
struct Trial {
    random: Xoshiro256PlusPlus,
    model: Machine,
    code: Vec<u32>,
    fetches: Vec<u128>,
}

impl Trial {
    fn new(seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let memory = (0..MEMORY).map(|address| (address, random.next_u32() as u8)).collect();
        Self {
            random,
            model: Machine { memory, ..Machine::default() },
            code: Vec::new(),
            fetches: Vec::new(),
        }
    }

    fn issue(&mut self, word: u32) {
        self.fetches.push(self.model.pc.into());
        self.code.push(word);
        self.model.execute(word);
    }

    /// Issues `lui` and `addi`.
    fn set(&mut self, register: u32, value: u32) {
        self.issue(value.wrapping_add(0x800) & !0xfff | register << 7 | 0x37);
        self.issue(value << 20 | register << 15 | register << 7 | 0x13);
    }

    fn operand(&mut self) -> u32 {
        const EDGES: [u32; 5] = [0, 1, 0x7fff_ffff, 0x8000_0000, 0xffff_ffff];
        let any = self.random.next_u32();
        EDGES.get(self.random.next_u32() as usize % 12).copied().unwrap_or(any)
    }

    /// Issues an instruction with random fields and operands, and then stores the register in its `rd` field.
    fn try_instruction(&mut self, mask: u32, pattern: u32) {
        // The first operand is never `x0`, as an access needs it to be aligned.
        let word = self.random.next_u32() & !mask | pattern | 1 << (15 + self.random.next_u32() % 5);
        let [rd, rs1, rs2] = [7, 15, 20].map(|field| word >> field & 31);
        let second = self.operand();
        let address = (self.random.next_u32() % MEMORY) & !((1 << (word >> 12 & 3)) - 1);
        let offset = (word as i32 >> 20) as u32;
        let first = match name_of(word) {
            "lb" | "lh" | "lw" | "lbu" | "lhu" => address.wrapping_sub(offset),
            "sb" | "sh" | "sw" => address.wrapping_sub(offset & !31 | rd),
            _ if self.random.next_u32().is_multiple_of(4) => second,
            _ => self.operand(),
        };
        self.set(rs2, second);
        self.set(rs1, first);
        self.issue(word);
        self.issue(MEMORY << 20 | rd << 20 | 0x2023);
    }

    fn flags(&self) -> String {
        let loads = self.model.accesses.iter().filter_map(|access| match *access {
            Access::Load { word, .. } => Some(word),
            Access::Store { .. } => None,
        });
        send("Code", &self.code) + &send("Data", loads)
    }
}

/// Whether a `Request` of the core makes this access. Bytes outside its lanes may hold anything.
fn makes(request: u128, access: Access) -> bool {
    let [data, address, lanes] = [0, 32, 64].map(|field| (request >> field) as u32);
    match access {
        Access::Load { address: due, .. } => (address, lanes) == (due, 0),
        Access::Store { address: due, bytes, value } => {
            let offset = due % 4;
            let differing = (data >> (8 * offset) ^ value) << (32 - 8 * bytes);
            (address, lanes, differing) == (due, ((1 << bytes) - 1) << offset, 0)
        }
    }
}

#[test]
fn every_instruction_does_what_the_model_does() {
    const ROUNDS: usize = 8;
    let (ordinary, halting) = INSTRUCTIONS.split_at(38);
    for (seed, &(_, _, halt)) in (0..).zip(halting) {
        let mut trial = Trial::new(seed);
        for &(_, mask, pattern) in ordinary.iter().cycle().take(ROUNDS * ordinary.len()) {
            trial.try_instruction(mask, pattern);
        }
        trial.issue(halt);
        assert!(trial.model.is_halted);
        for runner in RUNNERS {
            let command = format!("{runner} rv32i.qdi --top core --format json{}", trial.flags());
            let report = with_design("rv32i.qdi").line(&command).exits(0).json();
            assert_eq!(received(&report, "Fetch"), trial.fetches, "{runner}");
            let requests = received(&report, "Access");
            assert_eq!(requests.len(), trial.model.accesses.len(), "{runner}");
            for (number, (&request, &access)) in requests.iter().zip(&trial.model.accesses).enumerate() {
                assert!(
                    makes(request, access),
                    "{runner}: request {number} is {request:#x}, not {access:x?}"
                );
            }
        }
    }
}

#[test]
fn the_system_prints_what_the_model_does_with_its_program() {
    let folder = with_design("rv32i.qdi");
    let text = folder.read("rv32i.qdi");
    let words = text.lines().filter_map(|line| line.trim().strip_prefix("0x")?.get(..8));
    let program: Vec<_> = words.map(|word| u32::from_str_radix(word, 16).unwrap()).collect();
    let mut model = Machine::default();
    while !model.is_halted {
        model.execute(program[model.pc as usize / 4]);
    }
    let printed = model.accesses.iter().filter_map(|access| match *access {
        Access::Store { address, value, .. } if address >> 31 == 1 => Some(u128::from(value)),
        _ => None,
    });
    let printed: Vec<_> = printed.collect();
    assert_eq!(printed[0], 55);
    for runner in RUNNERS {
        let report = folder.line(&format!("{runner} rv32i.qdi --format json")).exits(0).json();
        assert_eq!(received(&report, "Out"), printed, "{runner}");
    }
}
