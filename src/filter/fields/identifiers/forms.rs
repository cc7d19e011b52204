//! Decides, for each *form* of identifier, whether new ones are spelled and whether repeated ones are references. A form
//! is a class and a length.

use super::super::price::{self, BIT, Model};
use super::super::recent::LISTS;
use super::entries::Entry;
use super::scan::{Class, MAX_LEN};
use super::spell::Spelling;
use super::{Identifiers, NO_COLUMN, Occurrence, randomness, spell};
use crate::base::memory;

/// A form needs so many identifiers for columns. At most so many forms are spelled.
const MIN_COUNT: usize = 24;
const MAX_SPELLED_FORMS: usize = 24;
/// Words of one class in more lengths than this are random text, but for a length that has a fifth of them.
const MAX_LENGTHS: usize = 8;
/// An identifier that occurs this often, and over a quarter of the block, is a name. The words around it predict it.
const MIN_NAME_COUNT: u32 = 32;
/// Words that are not spelled need so much novelty for references. With less they are rather counters or names.
const MIN_NOVELTY: u64 = 24 * BIT;
/// Words are random if their novelty is so many percent of what their digits could hold.
const MIN_RANDOM_PERCENT: u64 = 60;
/// Identifiers are spelled if their novelty is so many percent of what that costs. With less they share strings, of
/// which the sorter finds far more than a sample shows.
const MIN_NOVEL_PERCENT: u64 = 96;
/// For a new identifier, block sorting pays so many percent of its novelty. If it recurs, it pays about so many more.
const SORTED_PERCENT: u64 = 112;
const REPEATED_PERCENT: u64 = 40;

/// The entries of the identifiers of one form, but for names.
struct Form {
    class: Class,
    len: usize,
    entries: Vec<u32>,
}

/// The forms that are common, those that take most of the block first.
fn common_forms(occurrences: &[Occurrence], entries: &[Entry]) -> Vec<Form> {
    let mut forms = Vec::new();
    for class in Class::ALL {
        forms.extend((0..=MAX_LEN).map(|len| Form { class, len, entries: Vec::new() }));
    }
    for (number, entry) in entries.iter().enumerate() {
        let is_name =
            entry.count >= MIN_NAME_COUNT && 4 * (entry.last - entry.first) as usize > occurrences.len();
        if !is_name {
            let Occurrence { class, len, .. } = occurrences[entry.first as usize];
            memory::push(
                &mut forms[usize::from(class) * (MAX_LEN + 1) + usize::from(len)].entries,
                number as u32,
            );
        }
    }
    forms.retain(|form| form.entries.len() >= MIN_COUNT);
    forms.sort_by_key(|form| std::cmp::Reverse(form.entries.len() * form.len));
    forms
}

/// Whether `form` is one of many lengths that its class has by chance. Block sorting codes such words at little more than
/// their entropy, which the columns for all their lengths would not beat.
fn is_chance_length(form: &Form, forms: &[Form]) -> bool {
    let counts = forms.iter().filter(|other| other.class == form.class).map(|other| other.entries.len());
    counts.clone().count() > MAX_LENGTHS && 5 * form.entries.len() < counts.sum()
}

/// What is known of the words of a form.
struct Verdict {
    /// There is none if they do better in the text.
    spelling: Option<Spelling>,
    novelty: u64,
    is_random: bool,
}

fn judge(model: &mut Model, block: &[u8], &Form { class, len, .. }: &Form, starts: &[u32]) -> Verdict {
    let sample = || spell::sampled(starts.len()).map(|index| &block[starts[index] as usize..][..len]);
    let spelling = (class != Class::Joined).then(|| Spelling::new(model, block, starts, class, len));
    let radix = spelling.as_ref().map_or(16, Spelling::radix);
    let novelty = randomness::novelty(sample(), radix);
    // The longest words are mostly cut from lines of base64 or of hexadecimal, which may stand for anything.
    let is_encoded_data = len == MAX_LEN
        && (!randomness::has_even_pairs(sample(), radix)
            || randomness::has_shifted_copies(starts.iter().map(|&start| &block[start as usize..][..len])));
    let is_random =
        100 * novelty >= MIN_RANDOM_PERCENT * len as u64 * price::log(radix as u64) && !is_encoded_data;
    // A long hexadecimal identifier may be a clock and a counter. A short one does better in the column of its place.
    let is_identifier = is_random || (class.is_hexadecimal() && len > 16 && !is_encoded_data);
    let spelling =
        spelling.filter(|spelling| is_identifier && 100 * novelty >= MIN_NOVEL_PERCENT * spelling.cost);
    Verdict { spelling, novelty, is_random }
}

/// Gives `found` its spellings and their columns, each first occurrence its sequence, and each entry its list.
pub fn choose(
    model: &mut Model,
    block: &[u8],
    occurrences: &mut [Occurrence],
    entries: &mut [Entry],
    found: &mut Identifiers,
) {
    let (mut lists, mut barred, mut saved, mut cost) = (Vec::new(), Vec::new(), 0, 0);
    let forms = common_forms(occurrences, entries);
    for form in &forms {
        if barred.contains(&form.class) {
            continue;
        }
        let mut starts = memory::copy_of(&form.entries);
        for start in &mut starts {
            *start = occurrences[entries[*start as usize].first as usize].start;
        }
        let Verdict { spelling, novelty, is_random } = judge(model, block, form, &starts);
        if form.len == MAX_LEN && spelling.is_none() {
            // The rarer forms of its class are the ends of the same words.
            barred.push(form.class);
            continue;
        }
        let (count, mut spelled_column) = (starts.len() as u64, NO_COLUMN);
        if let Some(spelling) = spelling
            && found.spellings.len() < MAX_SPELLED_FORMS
            && !is_chance_length(form, &forms)
        {
            saved += count * (novelty * SORTED_PERCENT / 100 - spelling.cost);
            cost += count * spelling.cost;
            spelled_column = found.add(spelling);
        }
        let repeated = form.entries.iter().filter(|&&number| entries[number as usize].count > 1).count();
        let is_number = form.class == Class::Decimal || form.class.is_hexadecimal();
        let recurs = repeated >= MIN_COUNT && (is_random || (!is_number && 2 * repeated > starts.len()));
        let is_listed = repeated > 0 && (spelled_column != NO_COLUMN || (recurs && novelty >= MIN_NOVELTY));
        // Identifiers of one kind may differ in length, unless they are hexadecimal.
        let kind = (form.class, if form.class.is_hexadecimal() { form.len } else { 0 });
        if is_listed && !lists.contains(&kind) && lists.len() < LISTS {
            lists.push(kind);
        }
        let list = lists.iter().position(|&other| other == kind).unwrap_or(LISTS - 1);
        for &number in &form.entries {
            let entry = &mut entries[number as usize];
            occurrences[entry.first as usize].spelled_column = spelled_column;
            if is_listed && entry.count > 1 {
                entry.list = list as u32;
                saved += novelty * REPEATED_PERCENT / 100;
            }
        }
    }
    (found.saved, found.cost) = ((saved / (8 * BIT)) as usize, (cost / (8 * BIT)) as usize);
}
