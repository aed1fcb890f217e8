// Overrides of tree-sitter-proto that make it accept what protoc accepts.
// After a change, run `cargo xtask codegen`.
//
// One grammar serves every edition: which labels, keywords and spellings an
// edition allows is checked after parsing, where the message can say why.

const base = require('./tree-sitter-proto.js');

const WORD = '[A-Za-z_][A-Za-z0-9_]*';
// Greedy, so that `1to` is one bad number, as in protoc, and not two tokens.
const NUMBER = '\\.?[0-9]([0-9A-Za-z_.]|[eE][+-])*';
const NUMBERED = `${WORD}\\s*=\\s*-?\\s*${NUMBER}`;
const EXTENSION = `\\(\\.?${WORD}(\\.${WORD})*\\)`;
const QUOTED = /"([^"\\\n]|\\[^\n])*"|'([^'\\\n]|\\[^\n])*'/;

const list = item => seq(item, repeat(seq(',', item)));
const block = (...members) => seq('{', repeat(choice(...members)), '}');
const label = () => optional(choice('optional', 'required', 'repeated'));
const namePart = $ => choice($._name_tail, seq('.', $.identifier));
const moreName = $ => repeat(namePart($));
const options = $ => optional(choice($.lone_option, $.field_options));
const numbered = $ => choice($.last_numbered_name, seq($.numbered_name, options($), ';'));

module.exports = grammar(base, {
  name: 'protolift',

  // A keyword is a keyword only where the grammar expects it, and a name elsewhere.
  word: $ => $.identifier,

  inline: $ => [$.constant, $._type, $._string, $._option_name, $._block_field],

  rules: {
    // All of a dotted name after its first word is one token, for speed. The first
    // word stays apart because it may be a keyword: `optional.Foo` is a label and a type.
    _name_tail: _ => new RegExp(`(\\.${WORD})+`),
    full_ident: $ => seq($.identifier, moreName($)),

    // Each of `_type`, `_string` and `_option_name` is usually one token, and then takes no reduction.
    _type: $ => choice(alias($.identifier, $.type), $.type),
    type: $ => choice(seq($.identifier, namePart($), moreName($)), seq(namePart($), moreName($))),
    _keyword_type: $ => seq(choice('export', 'local'), moreName($)),

    // `id = 1` and `id = 1;` are one token each: most of a file is made of them, and it tells the
    // field `local message = 1;` from the start of a declaration. The parser is never shown comments.
    numbered_name: _ => new RegExp(NUMBERED),
    last_numbered_name: _ => new RegExp(`${NUMBERED};`),

    number: _ => new RegExp(NUMBER),
    _quoted: _ => QUOTED,
    _string: $ => choice(alias($._quoted, $.string), $.string),
    string: $ => seq($._quoted, repeat1($._quoted)),

    syntax: $ => seq('syntax', '=', $._string, ';'),
    edition: $ => seq('edition', '=', $._string, ';'),
    import: $ => seq('import', optional(choice('weak', 'public', 'option')), $._string, ';'),

    message: $ => seq(optional(choice('export', 'local')), 'message', $.identifier, $.message_body),
    enum: $ => seq(optional(choice('export', 'local')), 'enum', $.identifier, $.enum_body),
    enum_field: $ => numbered($),

    field: $ => seq(
      choice(seq(label(), choice($._type, alias('map', $.type))), alias($._keyword_type, $.type)),
      numbered($),
    ),
    oneof_field: $ => seq(label(), $._type, numbered($)),
    map_field: $ => seq('map', '<', $._type, ',', $._type, '>', numbered($)),
    group: $ => seq(label(), 'group', $.numbered_name, options($), $.message_body),
    oneof: $ => seq('oneof', $.identifier, $.oneof_body),
    oneof_body: $ => block($.option, $.oneof_field, $.group),
    extend: $ => seq('extend', $._type, $.extend_body),
    extend_body: $ => block($.oneof_field, $.group),

    reserved: $ => seq('reserved', choice(list($.range), list($._string), list($.identifier)), ';'),
    extensions: $ => seq('extensions', list($.range), options($), ';'),
    range: $ => seq(optional('-'), $.number, optional(seq('to', choice(seq(optional('-'), $.number), 'max')))),

    service: $ => seq('service', $.identifier, $.service_body),
    service_body: $ => block($.option, $.rpc, $.empty_statement),
    rpc: $ => seq(
      'rpc', $.identifier,
      '(', optional('stream'), $._type, ')',
      'returns',
      '(', optional('stream'), $._type, ')',
      choice($.rpc_body, ';'),
    ),
    rpc_body: $ => block($.option, $.empty_statement),

    option: $ => seq('option', $._option_name, '=', $.constant, ';'),
    field_options: $ => seq('[', list(seq($._option_name, '=', $.constant)), ']'),
    _option_name: $ => choice(alias($.identifier, $.option_name), alias($._option_extension, $.option_name), $.option_name),
    option_name: $ => {
      const [word, spaced] = [choice($.identifier, $._option_extension), seq('(', $._type, ')')];
      const more = choice($._name_tail, seq('.', choice(word, spaced)));
      return choice(seq(word, repeat1(more)), seq(spaced, repeat(more)));
    },
    _option_extension: _ => new RegExp(EXTENSION),
    // The commonest list, `[(some.option) = WORD]`, is one token.
    lone_option: _ => new RegExp(`\\[${EXTENSION}=${WORD}\\]`),
    constant: $ => choice(seq(optional('-'), choice($.identifier, $.number)), $._string, $.block_lit),

    // protoc joins a literal into one line before reading it as text format,
    // so a `#` hides everything up to the closing brace.
    block_lit: $ => seq('{', repeat($._block_field), optional($._hidden_by_hash), '}'),
    _hidden_by_hash: _ => token(seq('#', repeat(choice(/[^{}"']/, QUOTED)))),
    angle_lit: $ => seq('<', repeat($._block_field), '>'),
    list_lit: $ => seq('[', optional(list(choice($.constant, $.angle_lit))), ']'),
    _block_field: $ => seq(
      choice($.identifier, $.extension_name),
      choice(seq(':', $.constant), $.block_lit, seq(optional(':'), choice($.angle_lit, $.list_lit))),
      optional(choice(',', ';')),
    ),
    // An extension, or the type URL of an `Any`.
    extension_name: $ => seq('[', repeat1(choice($.identifier, $._name_tail, $.number, '.', '/', '-')), ']'),
  },
});
