// One statement, on one line and without comments.
#pragma once

#include <tao/pegtl.hpp>

namespace bipole::compiler::grammar {

using namespace tao::pegtl;

struct Gap : star<one<' ', '\t'>> {};
template <class... Rules>
struct Token : seq<Rules..., Gap> {};

struct Name : seq<identifier, star<one<'.'>, plus<identifier_other>>> {};
struct Digits : sor<seq<plus<digit>, opt<one<'.'>, star<digit>>>, seq<one<'.'>, plus<digit>>> {};
struct Number : seq<Digits, opt<one<'e', 'E'>, opt<one<'+', '-'>>, plus<digit>>> {};
template <char Mark>
struct Quoted : seq<one<Mark>, until<one<Mark>>> {};
struct Text : sor<Quoted<'"'>, Quoted<'\''>> {};
struct Equals : Token<one<'='>, not_at<one<'='>>> {};

struct Formula;
struct CloseRound : Token<one<')'>> {};
struct CloseSquare : Token<one<']'>> {};
struct Label : identifier {};
struct Labelled : seq<Token<Label>, Equals, must<Formula>> {};
struct Argument : sor<Labelled, Formula> {};
struct Call : seq<Token<Name>, Token<one<'('>>, opt<list_tail<Argument, Token<one<','>>>>, must<CloseRound>> {
};
struct Group : if_must<Token<one<'('>>, Formula, CloseRound> {};
struct Unit : seq<sor<TAO_PEGTL_STRING("deg/s"), TAO_PEGTL_STRING("cycles/deg"), TAO_PEGTL_STRING("deg"),
                      TAO_PEGTL_STRING("px"), TAO_PEGTL_STRING("ms"), TAO_PEGTL_STRING("Hz"), one<'s'>>,
                  not_at<identifier_other>> {};
struct Quantity : seq<Token<Number>, opt<Token<Unit>>> {};
struct Atom : sor<Quantity, Token<Text>, Call, Token<Name>, Group> {};
struct Picks : if_must<Token<one<'['>>, Labelled, star_must<Token<one<','>>, Labelled>, CloseSquare> {};
struct Picked : seq<Atom, star<Picks>> {};

struct Sign : one<'-', '+'> {};
struct Raise : sor<one<'^'>, two<'*'>> {};
struct Times : one<'*', '/', '%'> {};
struct Compare : sor<seq<one<'<', '>'>, opt<one<'='>>>, seq<one<'=', '!'>, one<'='>>> {};
struct Signed : sor<Picked, seq<plus<Token<Sign>>, must<Picked>>> {};
struct Power : seq<Signed, star_must<Token<Raise>, Signed>> {};
struct Product : seq<Power, star_must<Token<Times>, Power>> {};
struct Sum : seq<Product, star_must<Token<Sign>, Product>> {};
struct Test : seq<Sum, opt<if_must<Token<Compare>, Sum>>> {};
struct And : TAO_PEGTL_KEYWORD("and") {};
struct Or : TAO_PEGTL_KEYWORD("or") {};
struct Both : seq<Test, star_must<Token<And>, Test>> {};
struct Formula : seq<Both, star_must<Token<Or>, Both>> {};

struct Target : Name {};
struct State : Name {};
struct Rate : seq<one<'d'>, Gap, Token<State>, Token<one<'/'>>, Token<string<'d', 't'>>> {};
struct Counter : Name {};
struct Colon : Token<one<':'>> {};
struct Repeat : seq<Token<TAO_PEGTL_KEYWORD("repeat")>, at<until<seq<one<':'>, Gap, eof>>>, must<Formula>,
                    opt<Token<TAO_PEGTL_KEYWORD("as")>, Token<Counter>>, must<Colon, eof>> {};
struct Equation : seq<opt<sor<seq<Rate, Equals>, seq<Token<Target>, Equals>>>, must<Formula, eof>> {};
struct Line : seq<Gap, sor<Repeat, Equation>> {};

/// What is missing where a rule that must match does not.
template <class Rule>
inline constexpr const char* kWanted = "a number, a name or '('";
template <>
inline constexpr const char* kWanted<CloseRound> = "an operator, ',' or ')'";
template <>
inline constexpr const char* kWanted<CloseSquare> = "',' or ']'";
template <>
inline constexpr const char* kWanted<Labelled> = "AXIS=INDEX";
template <>
inline constexpr const char* kWanted<Colon> = "'as NAME' or ':'";
template <>
inline constexpr const char* kWanted<eof> = "an operator or the end of the line";

}  // namespace bipole::compiler::grammar
