//! `gltap query` and the cached index.

use std::fs;
use std::path::PathBuf;

use gltap_test_support::{Finished, Run, Sandbox};
use serde_json::{Value, json};

use crate::{AWKWARD, Game, HARMLESS, assert_inert, manual, repeated, scripted, with_mistake};

fn query(sandbox: &Sandbox, trace: &str, format: &str, sql: &str) -> Finished {
    sandbox.gltap(&format!("query {trace}.gltap --format {format}")).arg(sql).run()
}

#[track_caller]
fn rows(sandbox: &Sandbox, trace: &str, sql: &str) -> Value {
    query(sandbox, trace, "json", sql).succeeds().json()
}

fn cached(sandbox: &Sandbox, extension: &str) -> Vec<PathBuf> {
    let files =
        fs::read_dir(sandbox.path(".cache/gltap/index")).unwrap().map(|it| it.unwrap().path());
    files.filter(|path| path.extension().is_some_and(|it| it == extension)).collect()
}

#[test]
fn the_tables_agree_with_the_other_commands() {
    let game = Game::new();
    game.record("game", "2 10 stall");
    let rows = |sql| rows(&game.sandbox, "game", sql);
    let calls = rows("SELECT call, frame, function, duration_us FROM calls ORDER BY call");
    let dump = game.gltap("dump game.gltap").succeeds().stdout;
    let names = dump.lines().filter_map(|line| line.split('(').next());
    let listed = calls
        .as_array()
        .unwrap()
        .iter()
        .map(|it| format!("{} {}", it["call"], it["function"].as_str().unwrap()));
    assert_eq!(listed.collect::<Vec<_>>(), names.collect::<Vec<_>>());

    let finding = &game.gltap("analyze game.gltap --format json").json()["findings"][0];
    let sql = "SELECT rule, line, label, count, (SELECT count(DISTINCT call) FROM occurrences o WHERE o.finding = f.finding) AS seen
        FROM findings f JOIN sites USING (site) JOIN buffers USING (buffer) WHERE severity = 'warning'";
    let expected = json!([{"rule": finding["rule"], "line": finding["location"]["line"], "label": "sparks", "count": 9, "seen": 9}]);
    assert_eq!(rows(sql), expected);

    let sql =
        "SELECT function, debug_group, arguments ->> 'length' AS length, kind, role, a.size_bytes
        FROM accesses a JOIN calls USING (call) JOIN buffers USING (buffer)
        WHERE label = 'sparks' AND a.frame = 5 AND kind IN ('map', 'gpu read') ORDER BY call";
    let group = "world / sparks";
    let expected = json!([
        {"function": "glMapBufferRange", "debug_group": group, "length": 12000, "kind": "map", "role": null, "size_bytes": 12000},
        {"function": "glDrawArrays", "debug_group": group, "length": null, "kind": "gpu read", "role": "vertices", "size_bytes": 12000},
    ]);
    assert_eq!(rows(sql), expected);
    let sql = "SELECT draws, calls = (SELECT count(*) FROM calls WHERE frame = 5) AS same FROM frames WHERE frame = 5";
    assert_eq!(rows(sql), json!([{"draws": 25, "same": 1}]));
}

#[test]
fn the_manual_has_every_column_and_ten_queries_that_find_something() {
    let game = Game::new();
    game.record("game", "2 10 stall");
    let queries = manual("sql.md", "sql");
    assert_eq!(queries.len(), 10);
    for sql in queries {
        assert_ne!(rows(&game.sandbox, "game", &sql), json!([]), "{sql}");
    }
    let page = fs::read_to_string(gltap_test_support::repository("docs/sql.md")).unwrap();
    let sql = "SELECT t.name AS tab, c.name FROM sqlite_schema t, pragma_table_info(t.name) c
        WHERE t.name NOT GLOB '_*' AND t.name NOT GLOB 'sqlite*'";
    for column in rows(&game.sandbox, "game", sql).as_array().unwrap() {
        let [table, name] = ["tab", "name"].map(|key| column[key].as_str().unwrap());
        let section = page.split("\n#").find(|it| it.starts_with(&format!("## `{table}`")));
        assert!(section.is_some_and(|it| it.contains(&format!("`{name}`"))), "{table}.{name}");
    }
}

#[test]
fn a_query_can_only_read() {
    let sandbox = with_mistake("");
    rows(&sandbox, "bad", "-- a comment\nSELECT key FROM calls, json_each(arguments);");
    let index = fs::read(&cached(&sandbox, "sqlite")[0]).unwrap();
    let writes = [
        "DELETE FROM frames",
        "DELETE FROM calls",
        "UPDATE buffers SET label = 'x' RETURNING label",
        "WITH x AS (SELECT 1) INSERT INTO sites(site) SELECT * FROM x",
        "DROP TABLE findings",
        "CREATE TEMP TABLE t(x)",
        "ATTACH 'made.db' AS other",
        "VACUUM INTO 'made.db'",
        "PRAGMA query_only = OFF",
        "PRAGMA journal_mode = WAL",
        "BEGIN EXCLUSIVE",
        "SELECT load_extension('made')",
    ];
    for sql in writes {
        query(&sandbox, "bad", "table", sql).exits(2).remarks("can only read");
    }
    query(&sandbox, "bad", "table", "SELECT 1; DELETE FROM frames").exits(2);
    assert!(!sandbox.path("made.db").exists());
    assert!(fs::read(&cached(&sandbox, "sqlite")[0]).unwrap() == index);
}

#[test]
fn a_wrong_query_is_told_what_there_is() {
    let sandbox = with_mistake("");
    let cases = [
        ("SELECT * FROM cals", "the tables are accesses, buffers, calls"),
        ("SELECT lable FROM buffers", "there is `label` in buffers"),
        ("SELEC 1", "syntax error"),
        (" ", "give one SQL statement"),
        ("SELECT 1; SELECT 2", "give one SQL statement"),
    ];
    for (sql, cause) in cases {
        assert_eq!(query(&sandbox, "bad", "json", sql).exits(2).remarks(cause).stdout, "");
    }
}

#[test]
fn each_format_keeps_values_apart_and_labels_as_text() {
    let sandbox = with_mistake(AWKWARD);
    let sql = "SELECT 1 AS a, -2.5 AS a, NULL AS b, x'0aff' AS c, '日本' AS d UNION ALL SELECT 300, 1, 'x', '', 'y'";
    let text = |format, sql| query(&sandbox, "bad", format, sql).succeeds().stdout;
    assert_eq!(
        text("table", sql),
        "  a     a  b  c     d\n  1  -2.5     0aff  日本\n300     1  x        y\n"
    );
    assert_eq!(text("csv", sql), "a,a,b,c,d\n1,-2.5,,0aff,日本\n300,1,x,,y\n");
    assert_eq!(
        rows(&sandbox, "bad", sql)[0],
        json!({"a": 1, "a:2": -2.5, "b": null, "c": "0aff", "d": "日本"})
    );
    assert_eq!(rows(&sandbox, "bad", "SELECT 1 WHERE 0"), json!([]));

    let sql =
        "SELECT label FROM buffers UNION SELECT arguments ->> 'label' FROM calls WHERE call = 3";
    assert_eq!(rows(&sandbox, "bad", sql), json!([{"label": AWKWARD}]));
    ["table", "csv", "json"].into_iter().for_each(|format| assert_inert(&text(format, sql)));
    assert!(text("csv", sql).starts_with("label\n\"'=a,\"\"b\"\" <i>"));
}

#[test]
fn the_index_is_kept_and_rebuilt_when_it_cannot_be_trusted() {
    let sandbox = with_mistake("");
    let count = |trace| rows(&sandbox, trace, "SELECT count(*) AS n FROM calls")[0]["n"].clone();
    sandbox.write("traces/a.gltap", repeated("", HARMLESS));
    assert_eq!(count("traces/a"), 24);
    assert_eq!(fs::read_dir(sandbox.path("traces")).unwrap().count(), 1);
    let index = cached(&sandbox, "sqlite").remove(0);
    let inode = || std::os::unix::fs::MetadataExt::ino(&index.metadata().unwrap());
    let (first, whole) = (inode(), fs::read(&index).unwrap());
    assert_eq!((count("traces/a"), inode()), (24.into(), first));

    let mut scribbled = whole.clone();
    scribbled[4096..whole.len() - 8192].fill(0xaa);
    for damaged in [&b""[..], b"no database", &whole[..whole.len() / 2], &scribbled] {
        fs::write(&index, damaged).unwrap();
        fs::write(index.with_extension("partial"), &whole[..5000]).unwrap();
        assert_eq!(count("traces/a"), 24);
        assert!(cached(&sandbox, "partial").is_empty());
    }
    sandbox.write("traces/a.gltap", repeated("", ""));
    assert_eq!(count("traces/a"), 14);

    let mut homeless = sandbox.gltap("query bad.gltap");
    homeless
        .arg("SELECT count(*) FROM calls")
        .env("HOME", sandbox.path("base"))
        .run()
        .succeeds()
        .prints("24");
}

#[test]
fn several_processes_can_need_one_index_at_once() {
    let sandbox = with_mistake("");
    sandbox.write("long.gltap", scripted("", vec![vec![HARMLESS; 50].join("\n"); 400]));
    let start = |_| sandbox.gltap("query long.gltap").arg("SELECT count(*) FROM calls").start();
    for running in [0; 4].map(start) {
        running.wait().succeeds().prints("20404");
    }
    assert_eq!(cached(&sandbox, "sqlite").len(), 1);
}
