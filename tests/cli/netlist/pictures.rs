//! Schematics, graphs, and JSON for Yosys.

use super::{AWKWARD_NAMES, PIPELINE, qdi};
use crate::support::{Folder, Q_ELEMENT, RING, has_tool};

#[test]
fn a_schematic_has_a_sheet_for_each_cell_with_ports_and_symbols() {
    let folder = Folder::with("pipeline.qdi", PIPELINE);
    qdi(&folder, "map pipeline.qdi -o top.svg").exits(0);
    let svg = folder.read("top.svg");
    let titles =
        svg.lines().filter_map(|line| line.strip_prefix("<text class=\"title\"")?.split(['>', '<']).nth(1));
    let titles: Vec<_> = titles.collect();
    assert_eq!(titles[0], "pipeline");
    assert_eq!(titles.iter().filter(|&&title| title == "wchb&lt;2&gt;").count(), 1);
    for text in [">second<", ">L.d[0].t<", ">C<", ">C2R, Reset<", ">+<"] {
        assert!(svg.contains(text), "no {text}");
    }
}

#[test]
fn a_faulty_circuit_is_drawn_with_its_finding() {
    let folder = Folder::with("top.prs", format!("{RING}a & b #> y+ ; init y=0"));
    for picture in ["top.svg", "top.dot"] {
        qdi(&folder, &format!("map top.prs -o {picture}")).exits(1).says(&format!("wrote {picture}"));
        let text = folder.read(picture);
        assert!(text.contains("unstable: `b-` disables `y+`"));
        assert_eq!(text.matches("#ff9d94").count(), 1);
        assert_eq!(text.matches("#ffe9b0").count(), 2);
    }
}

#[test]
fn isochronic_branches_are_marked() {
    let folder = Folder::with("q.prs", Q_ELEMENT);
    let forks = qdi(&folder, "forks q.prs --format json").json()["isochronic"].as_array().unwrap().len();
    assert!(forks >= 4);
    qdi(&folder, "map q.prs -o q.svg --forks").exits(0);
    assert_eq!(folder.read("q.svg").matches("class=\"isochronic\"").count(), forks);
    qdi(&folder, "map q.prs -o q.svg --forks --timeout 0").exits(0).says("no fork is marked");
    qdi(&folder, "map q.prs -o q.dot --forks").exits(0);
    assert_eq!(folder.read("q.dot").matches("label=\"=\"").count(), forks);
}

#[test]
fn names_stay_text_in_pictures() {
    let folder = Folder::with("top.prs", AWKWARD_NAMES);
    qdi(&folder, "map top.prs -o top.svg").exits(0);
    let svg = folder.read("top.svg");
    assert!(svg.contains(">*/ &lt;/text&gt;&amp;amp;<"), "{svg}");
    assert!(svg.contains(r">line\n.end\nendmodule<"), "{svg}");
    qdi(&folder, "map top.prs -o top.dot").exits(0);
    let dot = folder.read("top.dot");
    assert!(dot.contains(r#"label="a\\b $display(`x); --\nINV""#), "{dot}");
    assert!(dot.contains("&amp;amp;"), "{dot}");
    assert_eq!(dot.matches(" -> v").count(), 10);
}

#[test]
fn yosys_reads_the_json_netlist() {
    for (file, text) in [("top.qdi", PIPELINE), ("top.prs", AWKWARD_NAMES)] {
        let folder = Folder::with(file, text);
        let report = qdi(&folder, &format!("map {file} -o top.json --format json")).exits(0).json();
        let netlist: serde_json::Value = serde_json::from_str(&folder.read("top.json")).unwrap();
        assert_eq!(netlist["modules"]["INV"]["attributes"]["qdi_rules"], "a -> y-; ~a -> y+");
        if has_tool("yosys") {
            let script = "read_json top.json; hierarchy -check -auto-top; flatten; select -assert-count";
            folder
                .run("yosys", &["-q", "-p", &format!("{script} {} A:top t:* %i", report["gates"])])
                .exits(0);
        }
    }
}

#[test]
fn a_full_sheet_names_the_flag_that_allows_it() {
    let folder = Folder::with("top.prs", RING);
    qdi(&folder, "map top.prs -o top.svg --max-parts 2").exits(2).says("3 parts").says("`--max-parts`");
    qdi(&folder, "map top.prs -o top.svg --max-parts 3").exits(0);
}
