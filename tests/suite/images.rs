//! Images that the front end does not produce: ones with pointers, and ones that are not valid.

use scanback_ir::code::*;
use scanback_ir::debug::SiteId;
use scanback_ir::{Fault, Image, Interpreter, limits};
use scanback_jit::{Compiled, Probes};

use crate::support::*;

/// An image whose task runs the given body, and the address of its two DINTs.
fn with_body(values: &[Kind], body: impl FnOnce(u32, SiteId) -> Vec<Inst>) -> Image {
    let mut image =
        compile("VAR_GLOBAL pair : ARRAY[0..1] OF DINT := [5, 6]; END_VAR PROGRAM Main END_PROGRAM");
    let pair = image.debug.range(&image.debug.find("pair").unwrap()[0]);
    let site =
        image.debug.sites.iter().position(|site| site.role == scanback_ir::debug::Role::Point).unwrap();
    let task = &mut image.tasks[0];
    image.functions[task.entry.function.index()] = Function {
        values: values.to_vec(),
        body: Body(body(pair.start, SiteId(site as u32))),
        ..Function::default()
    };
    (task.reads, task.writes, image.layout.pointable) =
        (pair.clone().into(), pair.clone().into(), pair.into());
    image
}

#[test]
fn pointers_reach_only_what_is_pointable() {
    const I32: Kind = Kind::Num(Num::I32);
    for (offset, expected) in [(4, "[5, 77]"), (5, "[5, 6]"), (-1, "[5, 6]"), (i64::from(i32::MAX), "[5, 6]")]
    {
        let image = with_body(&[I32, I32, Kind::Ref(4)], |pair, site| {
            vec![
                Inst::Let(Value(0), Op::Pointer(Place::at(pair), 8)),
                Inst::Let(Value(1), Op::Binary(Binary::Add, Value(0).into(), Num::I32.int(offset))),
                Inst::Let(Value(2), Op::Deref(Value(1).into(), site)),
                Inst::Store(Slot { place: Place::of(Value(2)), cell: Cell::I32, site }, Num::I32.int(77)),
            ]
        });
        let interpreted =
            scanback_runtime::run(&image, &Interpreter::new(&image).unwrap(), simulated("10ms"));
        let recorded = Recorded::new(&image, &native(&image), simulated("10ms"));
        for memory in [&interpreted.memory, &recorded.report.memory, &recorded.replay().unwrap().memory] {
            assert_eq!(shown(&image, memory, "pair"), expected);
        }
        assert_eq!(recorded.report.failure, interpreted.failure);
        assert_eq!(
            interpreted.failure.and_then(|failure| failure.halt.fault),
            (offset != 4).then_some(Fault::BadPointer)
        );
    }
}

#[test]
fn code_that_could_leave_memory_or_hang_is_refused() {
    let store = |place, site| Inst::Store(Slot { place, cell: Cell::I32, site }, Num::I32.int(1));
    let element = |array, length, site| {
        Inst::Let(
            Value(0),
            Op::Element { array: Place::at(array), index: Num::I32.int(0), low: 0, length, site },
        )
    };
    let nested = |depth| {
        (0..depth).fold(Vec::new(), |inner, _| vec![Inst::If(Num::I32.int(1), Body(inner), Body::default())])
    };
    let reference = [Kind::Ref(4)];
    let cases = [
        (with_body(&[], |_, site| vec![store(Place::at(u32::MAX - 1), site)]), "leaves its object"),
        (
            with_body(&[], |_, site| vec![store(Place { base: Base::Frame, offset: 0 }, site)]),
            "leaves its object",
        ),
        (with_body(&reference, |pair, site| vec![element(pair, 1 << 30, site)]), "leaves its object"),
        (
            with_body(&reference, |pair, site| {
                vec![element(pair, 2, site), store(Place::of(Value(0)).plus(1), site)]
            }),
            "leaves its object",
        ),
        (with_body(&reference, |_, site| vec![store(Place::of(Value(0)), site)]), "outside its scope"),
        (
            with_body(&reference, |_, _| vec![Inst::Let(Value(0), Op::Unary(Unary::Neg, Num::I32.int(1)))]),
            "wrong type",
        ),
        (with_body(&[], |_, _| vec![Inst::Loop(Body::default())]), "no safepoint"),
        (with_body(&[], |_, _| vec![Inst::Break(Label(0))]), "outside its block"),
        (with_body(&[], |_, _| vec![Inst::Mark(SiteId(u32::MAX))]), "site is missing"),
        (with_body(&[], |_, _| nested(limits::NESTING + 1)), "too deeply"),
    ];
    for (image, complaint) in cases {
        let error = Compiled::new(&image, image.jobs(), Probes::Off).err().unwrap().to_string();
        assert!(error.contains(complaint), "{error}");
    }
}

#[test]
fn a_task_cannot_name_a_file_outside_the_recording() {
    let mut image = compile("PROGRAM Main END_PROGRAM");
    image.tasks[0].name = "../../evil".to_owned();
    assert!(image.validate().unwrap_err().to_string().contains("bad name"));
}
