use crate::ir::Special;

#[test]
fn all_the_shader_texts_fit_in_one_module() {
    let mut texts = vec![include_str!("../../../../shaders/math.wgsl")];
    for text in Special::ALL.iter().flat_map(|special| special.definition().wgsl) {
        if !texts.contains(text) {
            texts.push(text);
        }
    }
    let source = texts.join("\n");
    let module = naga::front::wgsl::parse_str(&source)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
    naga::valid::Validator::new(naga::valid::ValidationFlags::all(), Default::default())
        .validate(&module)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
}
