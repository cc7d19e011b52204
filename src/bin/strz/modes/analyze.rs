//! `--analyze`.

use super::job::Job;
use super::report::{grouped, print, print_json};
use crate::common::escape;
use crate::console::Failure;
use serde_json::{Value, json};
use strz::tools::{Analysis, ORDERS, Refusal, Repeat, Treatment, analyze};

const STAGES: [&str; 5] = ["rle", "bwt", "mtf", "zero-runs", "huffman"];
const BAR_WIDTH: f64 = 40.0;

pub fn run(job: &mut Job) -> Result<(), Failure> {
    let (name, analysis) = (&job.name, analyze(job.open_input()?, job.encode)?);
    if job.settings.reports_json {
        print_json(&to_json(&job.json_name(), &analysis))
    } else {
        print(&to_text(name, &analysis))
    }
}

/// The name of a treatment, and the reason for it.
fn explain(treatment: Treatment) -> (&'static str, &'static str) {
    match treatment {
        Treatment::Columns => {
            ("fields", "its numbers or identifiers cost less as columns, as in logs and tables")
        }
        Treatment::Pairs => ("pairs", "it is text, and joining common pairs of bytes leaves less to sort"),
        Treatment::Dense => ("lz77", "it is compressed already, so sorting would gain nothing"),
        Treatment::Run => ("lz77", "it has only one byte value"),
        Treatment::Unfiltered(None | Some(Refusal::Short)) => ("bwt", "it is too small to repay a table"),
        Treatment::Unfiltered(Some(Refusal::Binary)) => {
            ("bwt", "it is binary, or uses too many byte values for codes")
        }
        Treatment::Unfiltered(Some(Refusal::TinyAlphabet)) => {
            ("bwt", "its alphabet is too small to gain by pairs")
        }
        Treatment::Unfiltered(Some(Refusal::Random)) => {
            ("bwt", "much of it is random, as DNA and base64 are")
        }
        Treatment::Unfiltered(Some(Refusal::Irregular)) => ("bwt", "it has too few common pairs of bytes"),
        Treatment::Unfiltered(Some(Refusal::Repetitive)) => ("bwt", "a filter would spoil its long repeats"),
    }
}

fn treatment_to_json((&treatment, count): (&Treatment, &u64)) -> Value {
    let (name, reason) = explain(treatment);
    json!({"treatment": name, "reason": reason, "block_count": count})
}

fn to_json(name: &str, analysis: &Analysis) -> Value {
    let order = |order| json!({"order": order, "bits_per_byte": analysis.entropy(order), "contexts": analysis.contexts[order]});
    let repeat = |Repeat { len, count, offsets, excerpt }: &Repeat| json!({"length": len, "count": count, "offsets": offsets, "excerpt": String::from_utf8_lossy(excerpt)});
    let stages =
        STAGES.iter().zip(analysis.stage_sizes).map(|(stage, size)| json!({"stage": stage, "size": size}));
    let fields = analysis.fields.clone().unwrap_or_default();
    let column = |(example, predictor): &(Vec<u8>, String)| json!({"example": String::from_utf8_lossy(example), "predictor": predictor});
    json!({
        "file": name,
        "treatments": analysis.treatments.iter().map(treatment_to_json).collect::<Value>(),
        "size_with_fields": analysis.default_size,
        "suggests_fields": analysis.suggests_fields(),
        "columns": fields.columns.iter().map(column).collect::<Value>(),
        "phrases": fields.phrases.iter().map(|phrase| String::from_utf8_lossy(phrase)).collect::<Value>(),
        "original_size": analysis.len,
        "block_count": analysis.blocks,
        "alphabet": analysis.alphabet,
        "entropies": (0..ORDERS).map(order).collect::<Value>(),
        "bwt_runs": analysis.bwt_runs,
        "far_repeat_size": analysis.far_repeat_len,
        "far_repeat_span": analysis.span,
        "suggests_long": analysis.suggests_long(),
        "repeats": analysis.repeats.iter().map(repeat).collect::<Value>(),
        "stages": stages.collect::<Value>(),
    })
}

fn bar(fraction: f64) -> String {
    "#".repeat((fraction.min(1.5) * BAR_WIDTH).ceil() as usize)
}

/// The columns and the longest phrases.
fn describe_fields(analysis: &Analysis) -> Vec<String> {
    const SHOWN_PHRASES: usize = 8;
    let Some(mut fields) = analysis.fields.clone() else { return Vec::new() };
    let [columns, phrases] = [(fields.columns.len(), "column"), (fields.phrases.len(), "phrase")]
        .map(|(count, noun)| super::report::counted(count as u64, noun));
    let mut lines = vec![format!("\nFields: {columns} and {phrases} in the first block that has any")];
    lines.extend(fields.columns.iter().zip(1..).map(|((example, predictor), number)| {
        format!("  {:5} {:28} predicted by {predictor}", format!("{{{number}}}"), escape(example))
    }));
    fields.phrases.sort_by_key(|phrase| std::cmp::Reverse(phrase.len()));
    lines.extend(fields.phrases.iter().take(SHOWN_PHRASES).map(|phrase| format!("  \"{}\"", escape(phrase))));
    lines
}

fn to_text(name: &str, analysis: &Analysis) -> String {
    let len = analysis.len;
    let mut lines = vec![
        format!("{name}: {} bytes, {} different byte values", grouped(len), analysis.alphabet.len()),
        format!(
            "Blocks: {}, of up to {} bytes.",
            grouped(analysis.blocks),
            grouped(analysis.block_size as u64)
        ),
        "Each block is analyzed by itself, in parallel and in bounded memory, so contexts and".to_owned(),
        "repeats do not reach across blocks. Contexts are the most in any one block.".to_owned(),
        format!("\n{:9} {:>9} {:>11}", "Entropy", "bits/byte", "contexts"),
    ];
    lines.extend((0..ORDERS).map(|order| {
        let (entropy, contexts) = (analysis.entropy(order), grouped(analysis.contexts[order]));
        format!("  H{order:<6} {entropy:9.3} {contexts:>11}  {}", bar(entropy / 8.0))
    }));
    let mean_run = super::report::ratio(len, analysis.bwt_runs);
    lines.push(format!("\nBWT runs: {}, of {mean_run:.2} bytes on average", grouped(analysis.bwt_runs)));

    lines.push(format!("\nLongest repeats{}", if analysis.repeats.is_empty() { ": none" } else { "" }));
    lines.extend(analysis.repeats.iter().map(|Repeat { len, count, offsets: [a, b], excerpt }| {
        let more = if *len > excerpt.len() { "..." } else { "" };
        format!(
            "  {} bytes, {count} times, at {a} and {b}: \"{}\"{more}",
            grouped(*len as u64),
            escape(excerpt)
        )
    }));

    lines.push(format!(
        "\nFar repeats: {} bytes, {:.1}% of the input, within spans of {} bytes",
        grouped(analysis.far_repeat_len),
        100.0 * super::report::ratio(analysis.far_repeat_len, len),
        grouped(analysis.span)
    ));
    lines.extend(
        analysis.suggests_long().then(|| "  No block sees them: --long would take them out.".to_owned()),
    );

    lines.push(format!("\nThe default leaves about {} bytes", grouped(analysis.default_size)));
    for (&treatment, &count) in &analysis.treatments {
        let (name, reason) = explain(treatment);
        lines.push(format!("  {name:6} for {}: {reason}", super::report::counted(count, "block")));
    }
    lines.extend(describe_fields(analysis));

    lines.push("\nSize after each stage of --codec bwt".to_owned());
    let sizes = [("input", len)].into_iter().chain(STAGES.into_iter().zip(analysis.stage_sizes));
    lines.extend(sizes.map(|(stage, size)| {
        format!("  {stage:9} {:>19}  {}", grouped(size), bar(size as f64 / len.max(1) as f64))
    }));
    lines.iter().map(|line| line.trim_end().to_owned() + "\n").collect()
}
