//! What the names mean that a model's C uses and does not define: FLAME's, and the C library's.

use std::collections::HashMap;

use flambeau_analyser::{Description, Scalar, Type};

use super::Thing;
use crate::flame::CONSTANT_PREFIX;
use crate::flame::generate::word;

pub(super) const DRAND48: &str = "state of drand48";

/// They touch nothing but what their arguments point to.
const CONTAINED: &str = "abort abs assert __assert_fail atof atoi atol bsearch calloc clock \
    difftime div exit free labs ldiv llabs malloc memchr memcpy memmove memset qsort realloc \
    snprintf sprintf sscanf strcat strchr strcpy strdup strncat strncpy strpbrk strrchr strstr \
    strtod strtof strtol strtoll strtoul strtoull time vsnprintf vsprintf isalnum isalpha isdigit \
    islower isprint ispunct isspace isupper tolower toupper __ctype_b_loc __ctype_tolower_loc \
    __ctype_toupper_loc __errno_location __func__ __FUNCTION__ __PRETTY_FUNCTION__ __extension__ \
    get_time MB_Iterator_Rewind";
/// The same, also with `f` or `l` behind them.
const MATHEMATICS: &str = "acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh erf \
    erfc exp exp2 exp10 expm1 fabs fdim finite floor fma fmax fmin fmod frexp hypot ilogb isinf \
    isnan ldexp lgamma llrint llround log log10 log1p log2 logb lrint lround modf nan nearbyint \
    nextafter pow remainder rint round scalbn sin sincos sinh sqrt tan tanh tgamma trunc";
/// They write through none of their arguments.
const READING: &str = "atof atoi atol memcmp strcmp strcspn strlen strncmp strspn strdup \
    FLAME_integer_in_array copy_array_to_str printf fprintf puts fputs fopen";
/// They write through only their first.
const FILLING: &str = "memcpy memmove snprintf sprintf strcat strcpy strncat strncpy";
const FILES: &str = "clearerr fclose feof ferror fflush fgetc fgets fopen fprintf fputc fputs \
    fread freopen fscanf fseek ftell fwrite getc getchar mkdir perror putc putchar remove rename \
    rewind scanf setbuf setvbuf stderr stdin stdout system ungetc vfprintf vprintf";

/// The arguments that a function may write through.
#[derive(Clone, Copy, Default)]
pub(super) enum Changes {
    #[default]
    Any,
    Only(usize),
    None,
}

#[derive(Clone, Default)]
pub(super) struct Meaning {
    /// What it touches beyond its arguments, and whether it writes that.
    pub touches: Option<(Thing, bool)>,
    pub changes: Changes,
}

pub(super) struct Names<'m> {
    pub model: &'m Description,
    meanings: HashMap<String, Meaning>,
    /// The variables that `header.h` declares, and that all threads share.
    pub globals: Vec<(String, Type)>,
}

impl<'m> Names<'m> {
    pub fn new(model: &'m Description) -> Self {
        let mut names = Self { model, meanings: HashMap::new(), globals: Vec::new() };
        names.add_library();
        names.add_types();
        names.add_model();
        names
    }

    fn add(&mut self, name: impl Into<String>, touches: Option<(Thing, bool)>, changes: Changes) {
        self.meanings.insert(name.into(), Meaning { touches, changes });
    }

    fn add_library(&mut self) {
        let floats =
            MATHEMATICS.split(' ').flat_map(|name| ["", "f", "l"].map(|end| name.to_owned() + end));
        for name in floats.chain(CONTAINED.split(' ').map(String::from)) {
            self.add(name, None, Changes::Any);
        }
        FILES.split(' ').for_each(|name| self.add(name, Some((Thing::Files, true)), Changes::Any));
        for name in ["printf", "puts"] {
            self.add(name, Some((Thing::Print, true)), Changes::None);
        }
        for name in ["rand", "random", "srand", "srandom", "MB_Iterator_Randomise"] {
            self.add(name, Some((Thing::Rand, true)), Changes::None);
        }
        for name in ["drand48", "lrand48", "mrand48", "srand48"] {
            self.add(name, Some((Thing::Global(DRAND48.into()), true)), Changes::None);
        }
        for (list, changes) in [(READING, Changes::None), (FILLING, Changes::Only(0))] {
            for name in list.split(' ') {
                self.meanings.entry(name.into()).or_default().changes = changes;
            }
        }
    }

    fn add_types(&mut self) {
        let scalars = [Scalar::I32, Scalar::F32, Scalar::F64, Scalar::I8];
        let scalars = scalars.map(|scalar| word(&Type::Scalar(scalar)));
        for ty in scalars.into_iter().chain(self.model.data_types.iter().map(|ty| ty.name.clone()))
        {
            for whole in
                ["", "_array", "_static_array", "_dynamic_array"].map(|end| ty.clone() + end)
            {
                for verb in ["", "init_", "reset_", "free_", "remove_", "read_"] {
                    self.add(format!("{verb}{whole}"), None, Changes::Any);
                }
                self.add(format!("add_{whole}"), None, Changes::Only(0));
                self.add(format!("copy_{whole}"), None, Changes::Only(1));
                self.add(format!("print_{whole}"), Some((Thing::Print, true)), Changes::None);
                self.add(format!("write_{whole}"), Some((Thing::Files, true)), Changes::None);
            }
        }
    }

    fn add_model(&mut self) {
        let model = self.model;
        for (index, agent) in model.agents.iter().enumerate() {
            let name = &agent.name;
            self.add(format!("add_{name}_agent"), Some((Thing::Birth(index), true)), Changes::None);
            for variable in &agent.variables {
                let (own, is_number) = (&variable.name, matches!(variable.ty, Type::Scalar(_)));
                let thing = |agent| Thing::Variable { agent, name: own.clone() };
                self.add(format!("get_{own}"), Some((thing(None), !is_number)), Changes::None);
                self.add(format!("set_{own}"), Some((thing(None), true)), Changes::None);
                let constant = format!("FLAME_get_{name}_variable_{own}");
                self.add(constant, Some((thing(Some(index)), false)), Changes::None);
            }
        }
        for (index, name) in model.messages.iter().map(|message| &message.name).enumerate() {
            self.add(
                format!("add_{name}_message"),
                Some((Thing::Post(index), true)),
                Changes::None,
            );
            for fetch in ["first", "next"].map(|which| format!("get_{which}_{name}_message")) {
                self.add(fetch, Some((Thing::Fetch(index), false)), Changes::None);
            }
            self.add(format!("{name}_message"), None, Changes::Any);
            self.add(format!("i_{name}"), None, Changes::Any);
            self.add(format!("m_{name}"), None, Changes::Any);
        }
        for constant in &model.parameters {
            let global = format!("{CONSTANT_PREFIX}{}", constant.name);
            let getter = format!("FLAME_get_environment_variable_{}", constant.name);
            self.add(getter, Some((Thing::Global(global.clone()), false)), Changes::None);
            self.globals.push((global, constant.ty.clone()));
        }
        let numbers =
            "iteration_loop node_number totalnodes output_frequency output_offset gsl_seed";
        self.globals
            .extend(numbers.split(' ').map(|name| (name.into(), Type::Scalar(Scalar::I32))));
        let path = Type::Array(Type::Scalar(Scalar::I8).into(), 0);
        self.globals.extend(["inputpath", "outputpath"].map(|name| (name.into(), path.clone())));
        for name in ["flame_running", "flame_host"] {
            self.add(name, Some((Thing::Memory, true)), Changes::Any);
        }
    }

    /// Whether an agent variable of this name is more than one number.
    pub fn is_compound(&self, name: &str) -> bool {
        let mut all = self.model.agents.iter().flat_map(|agent| &agent.variables);
        all.any(|variable| variable.name == name && !matches!(variable.ty, Type::Scalar(_)))
    }

    pub fn meaning(&self, name: &str) -> Option<Meaning> {
        let is_contained = || {
            let has_state = ["error_handler", "printf", "scanf", "fread", "fwrite"];
            name.starts_with("__builtin_")
                || (name.starts_with("gsl_") && !has_state.iter().any(|part| name.contains(part)))
        };
        self.meanings.get(name).cloned().or_else(|| is_contained().then(Meaning::default))
    }
}
