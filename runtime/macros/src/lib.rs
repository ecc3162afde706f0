//! The macros of Flambeau's modelling API. Use them through `flambeau::prelude`.

mod agent;
mod fields;
mod function;
mod message;
mod parameters;
mod traced;

use proc_macro::TokenStream;
use quote::quote;
use syn::parse_macro_input;

/// Makes a struct an agent type, named in snake case. Each field becomes a column.
///
/// `#[variable(default = 2.0)]` gives a field the value that it takes when a start state leaves it
/// out; otherwise that is zero, false or empty. Every agent also has a constant `id: u64`.
#[proc_macro_derive(Agent, attributes(variable))]
pub fn derive_agent(input: TokenStream) -> TokenStream {
    agent::derive(&parse_macro_input!(input), quote!(Agent), quote!(Agents), "an agent type")
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}

/// Makes a struct a field: every cell of the model's lattice has its variables.
#[proc_macro_derive(Field, attributes(variable))]
pub fn derive_field(input: TokenStream) -> TokenStream {
    agent::derive(&parse_macro_input!(input), quote!(Field), quote!(Field), "a field")
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}

/// Makes a struct global variables. Its functions run once, for the model as a whole.
#[proc_macro_derive(Globals, attributes(variable))]
pub fn derive_globals(input: TokenStream) -> TokenStream {
    agent::derive(&parse_macro_input!(input), quote!(Globals), quote!(Globals), "globals")
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}

/// Makes a struct a message type with a board of its own, and makes it `Copy`.
///
/// With the `f64` fields `x` and `y`, and perhaps `z`, it has a position.
#[proc_macro_derive(Message)]
pub fn derive_message(input: TokenStream) -> TokenStream {
    message::derive(&parse_macro_input!(input))
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}

/// Makes a struct the parameters of a model, which users set with `--set NAME=VALUE`.
///
/// `#[parameter(default = …, min = …, max = …, above = …)]` gives a field its default and limits.
/// Each is an expression that may use the fields before it. Doc comments become help.
///
/// `at_start`, `creates = TheType` and `for_defaults` say that it acts only before the first step,
/// only where the model creates its first agents of that type, or only through the defaults of
/// other parameters. A user who sets it where it cannot act then gets a warning.
#[proc_macro_derive(Parameters, attributes(parameter))]
pub fn derive_parameters(input: TokenStream) -> TokenStream {
    parameters::derive(&parse_macro_input!(input))
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}

/// Makes a function one of the named agent type, field or globals; without a name, one of the
/// model as a whole. Its signature is all that it can touch.
///
/// | Parameter | Meaning |
/// |---|---|
/// | `x: &f64` | Reads the agent's variable `x` |
/// | `x: &mut f64` | Reads and writes it |
/// | `id: &u64` | The agent's id |
/// | `p: &Params` | The model's parameters |
/// | `Post<M>` | Posts messages |
/// | `Near<M>`, `All<M>` | Reads the messages nearby, or all |
/// | `Random` | The agent's own random numbers |
/// | `Step`, `Round` | The number of the step, and of the round in a loop |
/// | `Births<A>`, `Death`, `Count<A>` | Creates agents, ends this one, counts them |
/// | `Here`, `Crowd<A>`, `Move`, `Stranded` | The cell on the lattice, the agents around it, moving in rounds |
/// | `heat: View<T>`, `Deposit<T>`, `Stencil<T>` | Reads or changes the field variable `heat` |
/// | `price: Global<T>` | Reads the global variable `price` |
/// | `food: Claim`, `food: Award` | Claims one of the resources `food`, and learns the result |
/// | `sales: Tally`, `sales: Summary` | Adds to the statistic `sales`, and reads it |
///
/// A function that returns `bool` is a condition, and one that returns `f64` is a reach. Neither
/// may write or use a board.
///
/// `#[function(Bird, gpu)]` also translates it for a GPU, and refuses whatever cannot run there.
#[proc_macro_attribute]
pub fn function(agent: TokenStream, item: TokenStream) -> TokenStream {
    function::expand(agent.into(), parse_macro_input!(item)).into()
}

/// Lets functions that are marked `gpu` call this one.
#[proc_macro_attribute]
pub fn gpu(options: TokenStream, item: TokenStream) -> TokenStream {
    parse_macro_input!(options as syn::parse::Nothing);
    traced::helper(&parse_macro_input!(item)).into()
}

/// Wraps the closure that gives a message its key or cell, so that a GPU can index the board too:
/// `Keyed::by(gpu_key!(|offer: &Offer| offer.to))`.
#[proc_macro]
pub fn gpu_key(closure: TokenStream) -> TokenStream {
    traced::key(&parse_macro_input!(closure)).unwrap_or_else(syn::Error::into_compile_error).into()
}
