//! Finds the column or channel behind each parameter of a function, and notes what it declares.

use std::collections::HashMap;

use flambeau_analyser as described;
use flambeau_analyser::{Access, Channel, Condition, Input, Kind, Operand, Scalar, Type, suggest};

use super::{
    Binding, Bound, Centre, DynamicBuilder, DynamicFunction, MakeChannel, MessageSchema, Role, Test,
};
use crate::channel::{Buffer, Conflicts, IS_DEAD, Lifecycle, Statistic, Target, deposits};
use crate::geometry::AXES;
use crate::storage::column_of_type;

/// About the memory of a claim with its award, of a deposit, and of a birth without its child.
const CLAIM_BYTES: usize = 80;
const DEPOSIT_BYTES: usize = 32;
const BIRTH_BYTES: usize = 48;

/// A fault, and the way out.
type Refusal = (String, String);

pub(super) struct Binder {
    pub builder: DynamicBuilder,
    /// For each `agent.function`, the stages and states that it is used in.
    occasions: HashMap<String, Vec<(usize, String)>>,
    /// Each use of a board in a space, as the agent type, the board and whether it searches.
    spatial_uses: Vec<(usize, usize, bool)>,
    /// The stage in which each transient variable was last written.
    transients: HashMap<(usize, usize), usize>,
}

/// A function that is being bound.
struct Pending<'j, R> {
    bound: Bound<R>,
    entry: &'j mut described::Function,
    access: &'j mut Access,
    centre: [&'static str; 2],
}

impl<R> Pending<'_, R> {
    /// Notes the variables that decide what it sees of the board that it read last.
    fn place_input(&mut self, variables: impl Iterator<Item = String>) {
        self.entry.inputs.last_mut().expect("it has just read one").placed_by.extend(variables);
    }
}

impl Binder {
    pub fn new(builder: DynamicBuilder) -> Self {
        Self {
            builder,
            occasions: HashMap::new(),
            spatial_uses: Vec::new(),
            transients: HashMap::new(),
        }
    }

    /// Picks the order of each agent type's rows.
    pub fn finish(mut self) -> DynamicBuilder {
        let DynamicBuilder { description, code, .. } = &mut self.builder;
        // Searching gains the most from rows in cell order, so it has the first pick.
        self.spatial_uses.sort_by_key(|&(_, _, searches)| !searches);
        for (agent, board, _) in self.spatial_uses {
            code.agents[agent].space.get_or_insert(board);
        }
        for (agent, code) in description.agents.iter_mut().zip(&code.agents) {
            agent.sorted =
                agent.kind == Kind::Agents && (code.space.is_some() || code.cell.is_some());
        }
        self.builder
    }

    pub fn bind_test(
        &mut self,
        test: Test<DynamicFunction<bool>>,
        entry: &mut described::Function,
    ) -> (Test<Bound<bool>>, Condition) {
        let mut inner = |test: Box<_>| {
            let (test, condition) = self.bind_test(*test, entry);
            (Box::new(test), Box::new(condition))
        };
        match test {
            Test::Not(test) => {
                let (test, condition) = inner(test);
                (Test::Not(test), Condition::Not(condition))
            }
            Test::And(left, right) => {
                let (left, right) = (inner(left), inner(right));
                (Test::And(left.0, right.0), Condition::And(left.1, right.1))
            }
            Test::Or(left, right) => {
                let (left, right) = (inner(left), inner(right));
                (Test::Or(left.0, right.0), Condition::Or(left.1, right.1))
            }
            Test::Function(declared) => {
                let (name, mut access) = (declared.name.clone(), Access::default());
                let bound = self.bind_reading(declared, entry, &mut access);
                (Test::Function(bound), Condition::Function { name, reads: access.reads })
            }
            Test::Every { period, phase } => {
                if phase >= period {
                    self.builder.fault(
                        format!("`every({period}, {phase})` never holds"),
                        "the phase must be below the period",
                    );
                }
                let condition = Condition::Time {
                    period: period.to_string(),
                    phase: Operand::Text(phase.to_string()),
                };
                (Test::Every { period, phase }, condition)
            }
            Test::Otherwise => (Test::Otherwise, Condition::Otherwise),
        }
    }

    /// Binds a condition or a reach.
    pub fn bind_reading<R>(
        &mut self,
        declared: DynamicFunction<R>,
        entry: &mut described::Function,
        access: &mut Access,
    ) -> Bound<R> {
        if !declared.roles.iter().all(|(_, role)| role.suits_a_test()) {
            let fault = format!(
                "`{}` returns a value, so it can neither change anything nor use a board",
                declared.name
            );
            self.builder
                .fault(fault, "do that in an earlier function, and keep the result in a variable");
        }
        self.bind(declared, entry, access)
    }

    pub fn bind<R>(
        &mut self,
        declared: DynamicFunction<R>,
        entry: &mut described::Function,
        access: &mut Access,
    ) -> Bound<R> {
        let DynamicFunction { name, roles, kernel, traced, centre, .. } = declared;
        let name = format!("{}.{name}", self.builder.description.agents[entry.agent].name);
        if roles.iter().filter(|(_, role)| matches!(role, Role::Random)).count() > 1 {
            self.builder.fault(
                format!("`{name}` takes `Random` twice, and both would draw the same"),
                "take it once",
            );
        }
        let written =
            |(name, role): &(String, Role)| matches!(role, Role::Write(_)).then(|| name.clone());
        let uses = |variable: &String| {
            let is_use = |(name, role): &&(String, Role)| {
                name == variable && matches!(role, Role::Read(_) | Role::Write(_))
            };
            roles.iter().filter(is_use).count()
        };
        if let Some(both) = roles.iter().filter_map(written).find(|variable| uses(variable) > 1) {
            self.builder.fault(
                format!("`{name}` has one parameter that reads `{both}` and another that writes it, as `Stranded` and `Move` do"),
                "read it in an earlier function, and keep it in a variable",
            );
        }
        let is_local = roles.iter().all(|(_, role)| {
            matches!(role, Role::Read(_) | Role::Parameters(..) | Role::Random | Role::Count(_))
        });
        let stream = self.stream(&name, (entry.stage, entry.from.clone()));
        let bound = Bound {
            name,
            agent: entry.agent,
            kernel,
            traced,
            bindings: Vec::new(),
            stream,
            dimensions: 0,
            places: Vec::new(),
            centre: None,
            is_local,
        };
        let mut pending = Pending { bound, entry, access, centre };
        let writes: Vec<String> = roles.iter().filter_map(written).collect();
        for (name, role) in roles {
            let binding = self.binding(&mut pending, &name, &role).and_then(|binding| {
                if matches!(role, Role::View(..))
                    && binding.table == pending.bound.agent
                    && writes.contains(&name)
                {
                    let fault = format!("writes `{name}`, and also reads it in other rows");
                    return Err((fault, "change a field with a stencil".into()));
                }
                Ok(binding)
            });
            let binding = binding.unwrap_or_else(|(fault, help)| {
                self.builder.fault(format!("`{}` {fault}", pending.bound.name), help);
                Binding::default()
            });
            pending.bound.bindings.push(binding);
        }
        pending.bound
    }

    /// A function draws anew in each state that uses it. Within a state it draws alike, so that a
    /// condition and its negation agree.
    fn stream(&mut self, function: &str, state: (usize, String)) -> String {
        let states = self.occasions.entry(function.into()).or_default();
        let occasion = states.iter().position(|known| *known == state).unwrap_or_else(|| {
            states.push(state);
            states.len() - 1
        });
        format!("{function} {occasion}")
    }

    fn binding<R>(
        &mut self,
        pending: &mut Pending<'_, R>,
        name: &str,
        role: &Role,
    ) -> Result<Binding, Refusal> {
        let (agent, builder) = (pending.entry.agent, &mut self.builder);
        let kind = builder.description.agents[agent].kind;
        let viewed = pending.bound.bindings.last().copied().unwrap_or_default();
        let target = Target { table: viewed.table, variable: viewed.variable };
        let (channel, posts) = match role {
            Role::Read(ty) => return self.own_variable(pending, name, ty, false),
            Role::Write(ty) => return self.own_variable(pending, name, ty, true),
            Role::View(kind, ty) => return self.view(pending, name, *kind, ty),
            Role::Here => return self.centre(pending).map(|()| Binding::default()),
            Role::Count(schema) => {
                let table = schema.as_ref().map_or(agent, |schema| builder.table(schema));
                return Ok(Binding { table, ..Binding::default() });
            }
            Role::Parameters(id, taken)
                if builder.code.parameter_type.is_none_or(|(own, _)| own != *id) =>
            {
                let own = builder.code.parameter_type.map_or("no struct", |(_, own)| own);
                let fault = format!("takes `{taken}`, but the model's parameters are `{own}`");
                return Err((fault, "use one type for both".into()));
            }
            Role::Parameters(..) | Role::Random => return Ok(Binding::default()),
            Role::Post(message) | Role::Near(message) | Role::All(message) => {
                return self.board(pending, message, role);
            }
            Role::Claim if kind == Kind::Globals => {
                return Err((
                    "takes a `Claim`, but globals have no rivals".into(),
                    "let agents claim".into(),
                ));
            }
            Role::Claim | Role::Award => {
                let conflicts = builder.channel(
                    name,
                    Channel::Claims,
                    CLAIM_BYTES,
                    Box::new(|spec, _| Ok(Box::new(Conflicts::new(spec)))),
                );
                (conflicts, matches!(role, Role::Claim))
            }
            Role::Tally | Role::Summary => {
                let statistic = builder.channel(
                    name,
                    Channel::Statistic,
                    0,
                    Box::new(|_, _| Ok(Box::new(Statistic::new(None)))),
                );
                (statistic, matches!(role, Role::Tally))
            }
            Role::Death if kind != Kind::Agents => {
                return Err(("takes `Death`, but only agents die".into(), "remove it".into()));
            }
            Role::Births(child) if child.kind != Kind::Agents => {
                let fault = format!("gives birth to `{}`, but only agents are born", child.name);
                return Err((fault, "remove it".into()));
            }
            Role::Births(_) | Role::Death => {
                let table =
                    if let Role::Births(child) = role { builder.table(child) } else { agent };
                let layout = builder.code.agents[table].layout.clone();
                let name = format!("births and deaths of {}", layout.name);
                let make: MakeChannel =
                    Box::new(move |spec, _| Ok(Box::new(Lifecycle::new(spec, table, &layout))));
                (builder.channel(&name, Channel::Lifecycle(table), BIRTH_BYTES, make), true)
            }
            Role::Deposit => {
                let Type::Scalar(scalar) =
                    builder.description.agents[target.table].variables[target.variable].ty
                else {
                    return Ok(viewed);
                };
                let channel = Channel::Deposits { agent: viewed.table, variable: viewed.variable };
                let make: MakeChannel = Box::new(move |spec, _| Ok(deposits(scalar, spec, target)));
                (
                    builder.channel(&format!("deposits on {name}"), channel, DEPOSIT_BYTES, make),
                    true,
                )
            }
            Role::Buffer if kind != Kind::Field => {
                return Err((
                    "takes a `Stencil`, but is no function of a field".into(),
                    "an agent changes a field with a `Deposit`".into(),
                ));
            }
            Role::Buffer => {
                let ty =
                    builder.description.agents[viewed.table].variables[viewed.variable].ty.clone();
                let bytes = column_of_type(&ty).map_or(0, |column| column.row_bytes());
                let make: MakeChannel =
                    Box::new(move |spec, _| Ok(Box::new(Buffer::new(target, &ty, spec))));
                let channel = Channel::Buffer { agent: viewed.table, variable: viewed.variable };
                (builder.channel(&format!("new {name}"), channel, bytes, make), true)
            }
        };
        self.note_use(pending.entry, channel, posts);
        Ok(Binding { channel, ..Binding::default() })
    }

    fn note_use(&self, entry: &mut described::Function, channel: usize, posts: bool) {
        let message = self.builder.description.messages[channel].name.clone();
        if posts {
            entry.outputs.push(message)
        } else {
            entry.inputs.push(Input { message, ..Input::default() })
        }
    }

    fn own_variable<R>(
        &mut self,
        pending: &mut Pending<'_, R>,
        name: &str,
        ty: &Type,
        writes: bool,
    ) -> Result<Binding, Refusal> {
        let table = pending.entry.agent;
        let agent = &self.builder.description.agents[table];
        let Some(variable) = agent.variable(name) else {
            if name.contains(' ') {
                return Err(not_yet(name));
            }
            let advice = suggest(name, agent.lasting().iter().map(|variable| &variable.name));
            return Err((
                format!("uses `{name}`, which is not a variable of `{}`", agent.name),
                advice,
            ));
        };
        if variable == 0 && agent.kind == Kind::Field {
            return Err(("takes `id`, but cells have none".into(), "take `Here`".into()));
        }
        let binding = Binding { table, variable, channel: 0 };
        self.check_variable(binding, ty, writes)?;
        if writes { &mut pending.access.writes } else { &mut pending.access.reads }
            .push(name.into());
        Ok(binding)
    }

    fn view<R>(
        &mut self,
        pending: &mut Pending<'_, R>,
        name: &str,
        kind: Kind,
        ty: &Type,
    ) -> Result<Binding, Refusal> {
        let model = &self.builder.description;
        let noun = if kind == Kind::Field { "field" } else { "globals" };
        let mut found = model.agents_of_kind(kind).filter_map(|(table, agent)| {
            Some(Binding {
                table,
                variable: agent.variable(name).filter(|&variable| variable > 0)?,
                channel: 0,
            })
        });
        let binding = match (found.next(), found.next()) {
            (Some(binding), None) => binding,
            (Some(_), Some(_)) => {
                return Err((
                    format!("reads `{name}`, which more than one {noun} has"),
                    "rename one".into(),
                ));
            }
            (None, _) if name.contains(' ') => return Err(not_yet(name)),
            (None, _) => {
                let known = model.agents_of_kind(kind).flat_map(|(_, agent)| &agent.lasting()[1..]);
                return Err((
                    format!("reads `{name}`, which is a variable of no {noun}"),
                    suggest(name, known.map(|variable| &variable.name)),
                ));
            }
        };
        drop(found);
        self.check_variable(binding, ty, false)?;
        pending.entry.views.push((binding.table, binding.variable));
        Ok(binding)
    }

    /// Checks its type, and that a transient variable holds nothing from an earlier step.
    fn check_variable(
        &mut self,
        Binding { table, variable, .. }: Binding,
        ty: &Type,
        writes: bool,
    ) -> Result<(), Refusal> {
        let model = &self.builder.description;
        let (described, now) = (&model.agents[table].variables[variable], model.stages.len() - 1);
        if described.ty != *ty {
            let fault =
                format!("takes `{}` as `{ty}`, but it is `{}`", described.name, described.ty);
            return Err((fault, "use one type for both".into()));
        }
        if !described.transient || described.name == IS_DEAD {
            return Ok(());
        }
        let is_certain = |&stage: &usize| {
            stage == now
                || (model.stages[stage].phase == model.stages[now].phase
                    && model.stages[stage].when.is_none())
        };
        match self.transients.get(&(table, variable)).is_some_and(is_certain) {
            true => Ok(()),
            false if writes => Ok(_ = self.transients.insert((table, variable), now)),
            false => Err(not_yet(&described.name)),
        }
    }

    fn centre<R>(&mut self, pending: &mut Pending<'_, R>) -> Result<(), Refusal> {
        let agent = &self.builder.description.agents[pending.entry.agent];
        let whole = |name: &str| {
            agent
                .variable(name)
                .filter(|&axis| agent.variables[axis].ty == Type::Scalar(Scalar::I32))
        };
        let pair = |[x, y]: [&str; 2]| Some([whole(x)?, whole(y)?]);
        pending.bound.centre =
            Some(match (agent.kind, pair([AXES[0], AXES[1]]), pair(pending.centre)) {
                (Kind::Field, ..) => Centre::OwnCell,
                (Kind::Agents, Some(cell), Some(centre)) => {
                    self.builder.code.agents[pending.entry.agent].cell = Some(cell);
                    pending.access.reads.extend(pending.centre.map(String::from));
                    if centre == cell { Centre::Agent(cell) } else { Centre::Goal(centre) }
                }
                _ => {
                    let fault =
                        format!("looks at the lattice, but `{}` has no cell on it", agent.name);
                    return Err((
                        fault,
                        "that takes an agent with the `i32` variables `x` and `y`".into(),
                    ));
                }
            });
        Ok(())
    }

    fn board<R>(
        &mut self,
        pending: &mut Pending<'_, R>,
        message: &MessageSchema,
        role: &Role,
    ) -> Result<Binding, Refusal> {
        let (agent, name) = (pending.entry.agent, &message.name);
        let (channel, board) = self.builder.board(message);
        let (spatial, place, dimensions) =
            (board.space.is_some(), board.place.clone(), board.format.axes.len());
        self.note_use(pending.entry, channel, matches!(role, Role::Post(_)));
        let is_placed = self.builder.code.agents[agent].axes.len() >= dimensions;
        if spatial && is_placed {
            self.spatial_uses.push((agent, channel, matches!(role, Role::Near(_))));
        }
        let binding = Binding { channel, variable: pending.bound.places.len(), table: 0 };
        match (role, place) {
            (Role::Near(_), Some(place)) => {
                let variables = place.iter().map(|(name, scalar)| {
                    let (one, described) =
                        (Type::Scalar(*scalar), &self.builder.description.agents[agent]);
                    let list = Type::List(Box::new(one.clone()));
                    let is_list = described
                        .variable(name)
                        .is_some_and(|index| described.variables[index].ty == list);
                    Ok(self
                        .own_variable(pending, name, if is_list { &list } else { &one }, false)?
                        .variable)
                });
                let variables = variables.collect::<Result<_, Refusal>>()?;
                pending.bound.places.push((channel, variables));
                pending.place_input(place.into_iter().map(|(name, _)| name));
            }
            (Role::Near(_), None) if !spatial => {
                let help = match dimensions {
                    0 => "give it one with `.topology(…)`, or read it with `All`",
                    _ => "give it one with `.space::<TheMessage>(|p| Space::unbounded(radius))`",
                };
                return Err((
                    format!("reads `{name}` with `Near`, but that board has no space or topology"),
                    help.into(),
                ));
            }
            (Role::Near(_), None) if !is_placed => {
                let help =
                    format!("give it the `f64` variables `{}`", AXES[..dimensions].join("`, `"));
                return Err(("reads what is near, but its agent has no position".into(), help));
            }
            (Role::Near(_), None) => {
                pending.bound.dimensions = pending.bound.dimensions.max(dimensions);
                let axes = AXES[..dimensions].iter().map(|&axis| axis.to_owned());
                pending.access.reads.extend(axes.clone());
                pending.place_input(axes);
            }
            (Role::All(_), place) if spatial || place.is_some() => {
                let help = "read it with `Near`, or post a second message type without one";
                return Err((
                    format!("reads `{name}` with `All`, but that board has a space or topology"),
                    help.into(),
                ));
            }
            _ => {}
        }
        Ok(binding)
    }
}

fn not_yet(transient: &str) -> Refusal {
    let help = "a `Crowd` needs `count_crowd` or a move before it, outside `when`; `Move` and `Stranded` need `move_in_rounds`";
    (format!("uses `{transient}`, which nothing has worked out before it in the step"), help.into())
}
