//! The values of a pipeline are the same however they are given, shown or carried.

use super::agreements::{pipeline_values, sends, simulate_pipelines};
use super::case::{Case, Held, Judgement, require};
use super::design::Design;
use super::parts::Nature;

/// A pipeline of a sound design as a design of its own, and what comes out of it for [`pipeline_values`].
struct Pipeline {
    design: Design,
    input: String,
    output: String,
    results: Vec<u128>,
}

impl Pipeline {
    fn of(case: &Case) -> Option<Self> {
        let design = case.design.lanes_alone().find(|design| design.pipelines().len() == 1)?;
        if design.nature != Nature::Sound {
            return None;
        }
        let (input, output) = design.pipelines().remove(0);
        let run = case.run_on(&design, &format!("sim{}", sends(&design)));
        let results = run.received(&output).into_iter().map(u128::from).collect();
        Some(Self { design, input, output, results })
    }
}

/// A file of `values`, in each notation and with each separator.
fn value_file(values: &[u128]) -> String {
    let spelt = |(place, value): (usize, &u128)| match place % 3 {
        0 => format!("{value:#x}, "),
        1 => format!("{value:#b} # in binary\n"),
        _ => format!("{value}\n\n"),
    };
    values.iter().enumerate().map(spelt).collect()
}

/// Requires that `sim`, and `eval` where it can run the design, give `results` for `values` from files, and no others.
fn files_are_obeyed(
    case: &Case,
    design: &Design,
    ports: [&str; 2],
    values: &[u128],
    results: &[u128],
) -> Judgement {
    let [input, output] = ports;
    let mut wrong = results.to_vec();
    *wrong.last_mut().ok_or("nothing comes out")? ^= 1;
    case.bench.write("sent.txt", &value_file(values));
    case.bench.write("right.txt", &value_file(results));
    case.bench.write("wrong.txt", &value_file(&wrong));
    for (command, design) in [("sim", design.clone()), ("eval", design.spelt_out().as_programs())] {
        let run = |file| {
            case.run_on(&design, &format!("{command} --send {input}=@sent.txt --expect {output}=@{file}"))
        };
        let right = run("right.txt");
        if command == "eval" && right.is("refused") {
            continue;
        }
        require(right.is("clean"), "the right values are not accepted")?;
        require(run("wrong.txt").is("violated"), "a wrong value is accepted")?;
    }
    Ok(Held::Yes)
}

pub fn files_agree(case: &Case) -> Judgement {
    let Some(Pipeline { design, input, output, results }) = Pipeline::of(case) else {
        return Ok(Held::NotTried);
    };
    files_are_obeyed(case, &design, [&input, &output], &pipeline_values(&design), &results)
}

pub fn radix_only_shows(case: &Case) -> Judgement {
    let pipelines = case.design.pipelines();
    let Some((_, output)) = pipelines.first().filter(|_| case.design.nature == Nature::Sound) else {
        return Ok(Held::NotTried);
    };
    let values = simulate_pipelines(case).received(output);
    let is_hex = case.design.seed.is_multiple_of(2);
    let radix = if is_hex { "hex" } else { "bin" };
    let command =
        format!("sim --events 6000 --seed {} --radix {radix}{}", case.design.seed, sends(&case.design));
    require(case.run(&command).received(output) == values, "the JSON differs")?;
    let text = case.bench.folder.line(&format!("{command} design.qdi {}", case.design.flags())).stdout;
    let shown = |value: &u64| if is_hex { format!("{value:#x}") } else { format!("{value:#b}") };
    let line = format!("{output} received: {}", values.iter().map(shown).collect::<Vec<_>>().join(", "));
    require(values.is_empty() || text.contains(&line), &format!("the text lacks `{line}`:\n{text}"))
}

/// Sends the pipeline the top bits of a wide word, and adds one to the word that it makes of the result and the rest.
pub fn wide_words_agree(case: &Case) -> Judgement {
    let Some(Pipeline { mut design, input, output, results }) = Pipeline::of(case) else {
        return Ok(Held::NotTried);
    };
    let width = design.width;
    if !design.lanes[0].contains(&format!("in {input}: chan<{width}>")) {
        return Ok(Held::NotTried);
    }
    let low = [63, 64, 65, 100][design.seed as usize % 4];
    let whole = low + width;
    let lane = design.lanes[0].replace(&format!("in {input}"), &format!("wire {input}"));
    design.lanes = vec![format!(
        "in Wide: chan<{whole}>\n out Sum: chan<{whole} + 1>\n{}\n var word: u{whole}\n var part: u{width}
        process {{ *[ Wide?word; {input}!word[{low}..{whole}], {output}?part; Sum!cat(part, word[0..{low}]) + 1 ] }}",
        lane.replace(&format!("out {output}"), &format!("wire {output}"))
    )];
    // The first of these carries through every bit.
    let rests = [u128::MAX, 0, u128::MAX / 3, u128::MAX / 5, 1 << 62].map(|rest| rest & ((1 << low) - 1));
    let words = |tops: &[u128], added: u128| -> Vec<_> {
        tops.iter().zip(rests).map(|(top, rest)| (top << low | rest) + added).collect()
    };
    files_are_obeyed(
        case,
        &design,
        ["Wide", "Sum"],
        &words(&pipeline_values(&design), 0),
        &words(&results, 1),
    )
}
