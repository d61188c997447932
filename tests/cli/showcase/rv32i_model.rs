//! RV32I as the RISC-V manual lists it: a table of encodings, and one line of meaning for each instruction.
//!
//! It shares nothing with the core that it judges, which decodes by fields where this matches whole patterns.

use std::collections::HashMap;

/// Each instruction's name, the bits that identify it, and their values.
pub const INSTRUCTIONS: [(&str, u32, u32); 40] = [
    ("lui", 0x0000_007f, 0x0000_0037),
    ("auipc", 0x0000_007f, 0x0000_0017),
    ("jal", 0x0000_007f, 0x0000_006f),
    ("jalr", 0x0000_707f, 0x0000_0067),
    ("beq", 0x0000_707f, 0x0000_0063),
    ("bne", 0x0000_707f, 0x0000_1063),
    ("blt", 0x0000_707f, 0x0000_4063),
    ("bge", 0x0000_707f, 0x0000_5063),
    ("bltu", 0x0000_707f, 0x0000_6063),
    ("bgeu", 0x0000_707f, 0x0000_7063),
    ("lb", 0x0000_707f, 0x0000_0003),
    ("lh", 0x0000_707f, 0x0000_1003),
    ("lw", 0x0000_707f, 0x0000_2003),
    ("lbu", 0x0000_707f, 0x0000_4003),
    ("lhu", 0x0000_707f, 0x0000_5003),
    ("sb", 0x0000_707f, 0x0000_0023),
    ("sh", 0x0000_707f, 0x0000_1023),
    ("sw", 0x0000_707f, 0x0000_2023),
    ("addi", 0x0000_707f, 0x0000_0013),
    ("slti", 0x0000_707f, 0x0000_2013),
    ("sltiu", 0x0000_707f, 0x0000_3013),
    ("xori", 0x0000_707f, 0x0000_4013),
    ("ori", 0x0000_707f, 0x0000_6013),
    ("andi", 0x0000_707f, 0x0000_7013),
    ("slli", 0xfe00_707f, 0x0000_1013),
    ("srli", 0xfe00_707f, 0x0000_5013),
    ("srai", 0xfe00_707f, 0x4000_5013),
    ("add", 0xfe00_707f, 0x0000_0033),
    ("sub", 0xfe00_707f, 0x4000_0033),
    ("sll", 0xfe00_707f, 0x0000_1033),
    ("slt", 0xfe00_707f, 0x0000_2033),
    ("sltu", 0xfe00_707f, 0x0000_3033),
    ("xor", 0xfe00_707f, 0x0000_4033),
    ("srl", 0xfe00_707f, 0x0000_5033),
    ("sra", 0xfe00_707f, 0x4000_5033),
    ("or", 0xfe00_707f, 0x0000_6033),
    ("and", 0xfe00_707f, 0x0000_7033),
    ("fence", 0x0000_707f, 0x0000_000f),
    ("ecall", 0xffff_ffff, 0x0000_0073),
    ("ebreak", 0xffff_ffff, 0x0010_0073),
];

/// What a processor does on its data bus.
#[derive(Clone, Copy, Debug)]
pub enum Access {
    /// `word` is the aligned word that holds the address.
    Load {
        address: u32,
        word: u32,
    },
    Store {
        address: u32,
        bytes: u32,
        value: u32,
    },
}

#[derive(Default)]
pub struct Machine {
    pub registers: [u32; 32],
    pub pc: u32,
    pub memory: HashMap<u32, u8>,
    pub accesses: Vec<Access>,
    pub is_halted: bool,
}

pub fn name_of(word: u32) -> &'static str {
    INSTRUCTIONS.iter().find(|&&(_, mask, value)| word & mask == value).expect("an RV32I instruction").0
}

/// Moves each run of bits `(from, length, to)` of `word`, and fills with its sign from bit `sign` on.
fn immediate(word: u32, runs: &[(u32, u32, u32)], sign: u32) -> u32 {
    let filled = ((word as i32 >> 31) as u32) << sign;
    runs.iter().fold(filled, |all, &(from, length, to)| all | (word >> from & ((1 << length) - 1)) << to)
}

impl Machine {
    pub fn execute(&mut self, word: u32) {
        let a = self.registers[word as usize >> 15 & 31];
        let b = self.registers[word as usize >> 20 & 31];
        let i = immediate(word, &[(20, 11, 0)], 11);
        let s = immediate(word, &[(7, 5, 0), (25, 6, 5)], 11);
        let pc = self.pc;
        let next = pc.wrapping_add(4);
        self.pc = next;
        let result = match name_of(word) {
            "lui" => word & !0xfff,
            "auipc" => pc.wrapping_add(word & !0xfff),
            "jal" => {
                self.jump(pc.wrapping_add(immediate(word, &[(21, 10, 1), (20, 1, 11), (12, 8, 12)], 20)))
            }
            "jalr" => self.jump(a.wrapping_add(i) & !1),
            "beq" => return self.branch(pc, word, a == b),
            "bne" => return self.branch(pc, word, a != b),
            "blt" => return self.branch(pc, word, (a as i32) < b as i32),
            "bge" => return self.branch(pc, word, a as i32 >= b as i32),
            "bltu" => return self.branch(pc, word, a < b),
            "bgeu" => return self.branch(pc, word, a >= b),
            "lb" => self.load(a.wrapping_add(i), 1) as i8 as u32,
            "lh" => self.load(a.wrapping_add(i), 2) as i16 as u32,
            "lw" => self.load(a.wrapping_add(i), 4),
            "lbu" => self.load(a.wrapping_add(i), 1),
            "lhu" => self.load(a.wrapping_add(i), 2),
            "sb" => return self.store(a.wrapping_add(s), 1, b),
            "sh" => return self.store(a.wrapping_add(s), 2, b),
            "sw" => return self.store(a.wrapping_add(s), 4, b),
            "addi" => a.wrapping_add(i),
            "slti" => u32::from((a as i32) < i as i32),
            "sltiu" => u32::from(a < i),
            "xori" => a ^ i,
            "ori" => a | i,
            "andi" => a & i,
            "slli" => a.wrapping_shl(i),
            "srli" => a.wrapping_shr(i),
            "srai" => (a as i32).wrapping_shr(i) as u32,
            "add" => a.wrapping_add(b),
            "sub" => a.wrapping_sub(b),
            "sll" => a.wrapping_shl(b),
            "slt" => u32::from((a as i32) < b as i32),
            "sltu" => u32::from(a < b),
            "xor" => a ^ b,
            "srl" => a.wrapping_shr(b),
            "sra" => (a as i32).wrapping_shr(b) as u32,
            "or" => a | b,
            "and" => a & b,
            "fence" => return,
            "ecall" | "ebreak" => return self.is_halted = true,
            other => unreachable!("{other} is in the table"),
        };
        self.registers[word as usize >> 7 & 31] = result;
        self.registers[0] = 0;
    }

    /// Returns the address of the instruction that would have come next.
    fn jump(&mut self, target: u32) -> u32 {
        std::mem::replace(&mut self.pc, target)
    }

    fn branch(&mut self, pc: u32, word: u32, is_taken: bool) {
        if is_taken {
            self.pc = pc.wrapping_add(immediate(word, &[(8, 4, 1), (25, 6, 5), (7, 1, 11)], 12));
        }
    }

    fn read(&self, address: u32, bytes: u32) -> u32 {
        let byte = |offset: u32| u32::from(self.memory.get(&(address + offset)).copied().unwrap_or(0));
        (0..bytes).map(|offset| byte(offset) << (8 * offset)).sum()
    }

    fn load(&mut self, address: u32, bytes: u32) -> u32 {
        self.accesses.push(Access::Load { address, word: self.read(address & !3, 4) });
        self.read(address, bytes)
    }

    fn store(&mut self, address: u32, bytes: u32, value: u32) {
        self.accesses.push(Access::Store { address, bytes, value });
        self.memory.extend((0..bytes).map(|offset| address + offset).zip(value.to_le_bytes()));
    }
}
