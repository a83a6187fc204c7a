//! The binary interface: the root module that a library exports, and both ends of the messages that pass through it.

// abi_stable's derive writes undocumented accessors, and the unsafe impls that vouch for the layout.
#![allow(missing_docs, unsafe_code)]

use std::cell::Cell;
use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use abi_stable::library::RootModule;
use abi_stable::prefix_type::PrefixTypeTrait;
use abi_stable::sabi_types::VersionStrings;
use abi_stable::std_types::{RSlice, RVec};
use abi_stable::{StableAbi, declare_root_module_statics};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{
    Adapter, Block, Breadth, Description, Error, Evaluation, InputRequest, Kind, Manifest, Model, Place, Query,
    ReadRequest, Result, Scheme, Sensitivity, Setup, SimulatorInput, Solution, Twin,
};

/// The version of the messages. It changes only if an old plugin could no longer be served.
pub const INTERFACE_VERSION: u32 = 1;

/// The root module of a plugin library. Its layout is final: abi_stable refuses old libraries once a field is added.
#[repr(C)]
#[derive(StableAbi)]
#[sabi(kind(Prefix(prefix_ref = ModuleRef)))]
pub struct Module {
    /// The [`INTERFACE_VERSION`] that the library was built with.
    pub interface_version: u32,
    /// Takes a method's name and its arguments, and returns a `Result`, all in MessagePack with named fields.
    #[sabi(last_prefix_field)]
    pub call: extern "C" fn(RSlice<'_, u8>, RSlice<'_, u8>) -> RVec<u8>,
}

impl Module {
    /// The root module that answers with `call`.
    pub fn leak(call: extern "C" fn(RSlice<'_, u8>, RSlice<'_, u8>) -> RVec<u8>) -> ModuleRef {
        Self { interface_version: INTERFACE_VERSION, call }.leak_into_prefix()
    }
}

impl RootModule for ModuleRef {
    declare_root_module_statics! {ModuleRef}
    const BASE_NAME: &'static str = "graytwin_plugin";
    const NAME: &'static str = "graytwin_plugin";
    const VERSION_STRINGS: VersionStrings = VersionStrings::new("1.0.0");
}

/// A physics that can be set up on a simulator's output.
pub trait Plugin: Send + Sync {
    /// Who it is.
    fn manifest(&self) -> Result<Manifest>;

    /// Sets up a twin on one run.
    fn open(&self, solution: &Solution, setup: &Setup) -> Result<Box<dyn Twin>>;

    /// The [`Setup::settings`] that suit a run for which there is no config; `None` if the run is not of this physics.
    /// [`Self::open`] may still refuse it, with one cause a line.
    fn propose(&self, _solution: &Solution) -> Result<Option<Value>> {
        Ok(None)
    }
}

fn encode(value: &impl Serialize) -> Result<Vec<u8>> {
    rmp_serde::to_vec_named(value).map_err(|error| Error::internal(format!("cannot encode a message: {error}")))
}

fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    rmp_serde::from_slice(bytes)
        .map_err(|error| Error::internal(format!("plugin and command do not understand each other: {error}")))
}

/// A stored solution, nested no deeper than `depth`. It stands here to share the large decoder of the messages.
#[doc(hidden)]
pub fn decode_solution(bytes: &[u8], depth: usize) -> std::result::Result<Solution, String> {
    let mut reader = rmp_serde::Deserializer::from_read_ref(bytes);
    reader.set_max_depth(depth);
    Solution::deserialize(&mut reader).map_err(|error| error.to_string())
}

fn unknown(method: &[u8]) -> Error {
    let method = String::from_utf8_lossy(method);
    Error::internal(format!("the plugin does not know `{method}`; rebuild it with a newer sdk"))
}

thread_local! {
    /// While this thread answers a call: where it last panicked, in words that follow "panicked".
    static PANIC_PLACE: Cell<Option<String>> = const { Cell::new(None) };
}

/// Makes a library's panics part of the error that it returns, in place of lines on the terminal. Each library has its
/// own hook, so the host's is untouched.
pub fn report_panics_as_errors() {
    let print = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        let is_answering = PANIC_PLACE.try_with(Cell::take).is_ok_and(|place| place.is_some());
        if is_answering {
            PANIC_PLACE.set(Some(panic.location().map(|place| format!(" at {place}")).unwrap_or_default()));
        }
        if !is_answering || std::env::var_os("RUST_BACKTRACE").is_some_and(|wanted| wanted != "0") {
            print(panic);
        }
    }));
}

fn guarded(reply: impl FnOnce() -> Result<Vec<u8>>) -> RVec<u8> {
    PANIC_PLACE.set(Some(String::new()));
    let outcome = catch_unwind(AssertUnwindSafe(reply));
    let place = PANIC_PLACE.take().unwrap_or_default();
    let outcome = outcome.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Error::internal(format!("the plugin panicked{place}: {}", text.unwrap_or("no message"))))
    });
    outcome.or_else(|error| encode(&Err::<(), _>(error))).unwrap_or_default().into()
}

/// The body of [`Module::call`] for an adapter.
pub fn answer_as<A: Adapter>(method: &[u8], arguments: &[u8]) -> RVec<u8> {
    guarded(|| match method {
        b"manifest" => encode(&Ok::<_, Error>(Manifest { kind: Kind::Adapter, ..A::manifest() })),
        b"claims" => encode(&Ok::<_, Error>(A::claims(&decode(arguments)?))),
        b"read" => encode(&A::read(&decode(arguments)?)),
        b"unfinished" => encode(&Ok::<_, Error>(A::unfinished(&decode(arguments)?))),
        b"find_input" => {
            let (request, command): (ReadRequest, Vec<String>) = decode(arguments)?;
            encode(&Ok::<_, Error>(A::find_input(&request, &command)))
        }
        b"write_input" => encode(&A::write_input(&decode(arguments)?)),
        _ => Err(unknown(method)),
    })
}

/// The plugin's end: it keeps the open twins, and turns a panic into an error, since one that crossed would abort.
pub struct Server<P> {
    plugin: P,
    open: OpenTwins,
}

/// It is not generic, so the code for the messages is compiled once, and not again with each plugin.
struct OpenTwins {
    twins: Mutex<BTreeMap<u64, Arc<dyn Twin>>>,
    next_handle: AtomicU64,
}

impl<P: Plugin> Server<P> {
    /// A server with no open twins.
    pub const fn new(plugin: P) -> Self {
        Self { plugin, open: OpenTwins { twins: Mutex::new(BTreeMap::new()), next_handle: AtomicU64::new(0) } }
    }

    /// The body of [`Module::call`].
    pub fn answer(&self, method: &[u8], arguments: &[u8]) -> RVec<u8> {
        self.open.answer(&self.plugin, method, arguments)
    }
}

impl OpenTwins {
    fn answer(&self, plugin: &dyn Plugin, method: &[u8], arguments: &[u8]) -> RVec<u8> {
        guarded(|| self.dispatch(plugin, method, arguments))
    }

    fn twins(&self) -> MutexGuard<'_, BTreeMap<u64, Arc<dyn Twin>>> {
        self.twins.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn twin(&self, handle: u64) -> Result<Arc<dyn Twin>> {
        self.twins().get(&handle).cloned().ok_or_else(|| Error::internal("the twin has been closed"))
    }

    fn dispatch(&self, plugin: &dyn Plugin, method: &[u8], arguments: &[u8]) -> Result<Vec<u8>> {
        match method {
            b"manifest" => encode(&plugin.manifest()),
            b"propose" => encode(&plugin.propose(&decode(arguments)?)),
            b"open" => {
                let (solution, setup): (Solution, Setup) = decode(arguments)?;
                let twin: Arc<dyn Twin> = plugin.open(&solution, &setup)?.into();
                let handle = self.next_handle.fetch_add(1, Ordering::Relaxed);
                self.twins().insert(handle, twin.clone());
                encode(&Ok::<_, Error>((handle, twin.description())))
            }
            b"close" => encode(&Ok::<_, Error>(self.twins().remove(&decode(arguments)?).is_some())),
            b"intervals_crossed" => encode(&Ok::<_, Error>(self.twin(decode(arguments)?)?.intervals_crossed())),
            b"schemes" => {
                let (handle, model, breadth) = decode(arguments)?;
                encode(&self.twin(handle)?.schemes(&model, breadth))
            }
            b"evaluate" => {
                let (handle, model, query) = decode(arguments)?;
                encode(&self.twin(handle)?.evaluate(&model, &query))
            }
            b"adjoint" => {
                let (handle, model, query) = decode(arguments)?;
                encode(&self.twin(handle)?.adjoint(&model, &query))
            }
            b"adjoints" => {
                let (handle, jobs): (u64, Vec<(Model, Query)>) = decode(arguments)?;
                encode(&Ok::<_, Error>(self.twin(handle)?.adjoints(&jobs)))
            }
            b"simulate" => {
                let (handle, model) = decode(arguments)?;
                encode(&self.twin(handle)?.simulate(&model))
            }
            b"locate" => {
                let (handle, block, rows): (u64, Block, Vec<usize>) = decode(arguments)?;
                encode(&self.twin(handle)?.locate(&block, &rows))
            }
            _ => Err(unknown(method)),
        }
    }
}

/// The host's end: a [`Plugin`] behind a root module, whether built in or loaded.
// Its methods are `inline` so that they are compiled where they are used, and never for a plugin's library.
#[derive(Clone, Copy)]
pub struct Connection(ModuleRef);

impl Connection {
    /// Refuses a module of another interface version.
    pub fn new(module: ModuleRef) -> Result<Self> {
        match module.interface_version() {
            INTERFACE_VERSION => Ok(Self(module)),
            other => Err(Error::internal(format!(
                "it has interface version {other}, and this graytwin has {INTERFACE_VERSION}; rebuild it with this sdk"
            ))),
        }
    }

    /// [`Adapter::claims`] of a library whose kind is [`Kind::Adapter`].
    #[inline]
    pub fn claims(&self, request: &ReadRequest) -> Result<bool> {
        self.call("claims", request)
    }

    /// [`Adapter::read`] of a library whose kind is [`Kind::Adapter`].
    #[inline]
    pub fn read(&self, request: &ReadRequest) -> Result<Solution> {
        self.call("read", request)
    }

    /// [`Adapter::unfinished`] of a library whose kind is [`Kind::Adapter`].
    #[inline]
    pub fn unfinished(&self, request: &ReadRequest) -> Result<Option<String>> {
        self.call_if_known("unfinished", request)
    }

    /// [`Adapter::find_input`] of a library whose kind is [`Kind::Adapter`].
    #[inline]
    pub fn find_input(&self, request: &ReadRequest, command: &[String]) -> Result<Option<PathBuf>> {
        self.call_if_known("find_input", (request, command))
    }

    /// [`Adapter::write_input`] of a library whose kind is [`Kind::Adapter`].
    #[inline]
    pub fn write_input(&self, request: &InputRequest) -> Result<SimulatorInput> {
        self.call("write_input", request)
    }

    /// A library that is older than the method answers `None`.
    fn call_if_known<T: DeserializeOwned>(&self, method: &str, arguments: impl Serialize) -> Result<Option<T>> {
        match self.call(method, arguments) {
            Err(error) if error == unknown(method.as_bytes()) => Ok(None),
            answer => answer,
        }
    }

    fn call<T: DeserializeOwned>(&self, method: &str, arguments: impl Serialize) -> Result<T> {
        let reply = self.0.call()(method.as_bytes().into(), encode(&arguments)?.as_slice().into());
        decode(&reply)?
    }
}

impl Plugin for Connection {
    #[inline]
    fn manifest(&self) -> Result<Manifest> {
        self.call("manifest", ())
    }

    #[inline]
    fn open(&self, solution: &Solution, setup: &Setup) -> Result<Box<dyn Twin>> {
        // A plugin passes over the fields that it does not know, and would take the run for a simpler one.
        if let needed @ [_, ..] = solution.required_features() {
            let Manifest { name, features, .. } = self.manifest()?;
            let lacking = needed.iter().filter(|feature| !features.contains(feature));
            let causes: Vec<String> = lacking
                .map(|feature| format!("the run has {feature}, which this build of {name} does not model"))
                .collect();
            if !causes.is_empty() {
                return Err(Error::data(causes.join("\n")));
            }
        }
        let (mut solution, mut assumed) = (std::borrow::Cow::Borrowed(solution), Vec::new());
        if !solution.features.is_empty() && !self.manifest()?.features.iter().any(|it| it == crate::Feature::JUDGED) {
            assumed = crate::Feature::all_unmodelled(&solution.features)?;
            solution.to_mut().assumptions.extend(assumed.clone());
        }
        let (handle, mut description): (_, Description) = self.call("open", (&*solution, setup))?;
        description.assumptions.extend(assumed);
        let has_frames_as_ends = solution.times.len().checked_sub(1) == Some(description.intervals);
        if description.times.is_empty() && has_frames_as_ends && solution.is_unsteady(description.intervals) {
            (description.times, description.time_unit) = (solution.times.clone(), solution.time_unit.clone());
        }
        Ok(Box::new(RemoteTwin { connection: *self, handle, description }))
    }

    #[inline]
    fn propose(&self, solution: &Solution) -> Result<Option<Value>> {
        self.call_if_known("propose", solution)
    }
}

struct RemoteTwin {
    connection: Connection,
    handle: u64,
    description: Description,
}

impl Twin for RemoteTwin {
    fn description(&self) -> &Description {
        &self.description
    }

    #[inline]
    fn schemes(&self, model: &Model, breadth: Breadth) -> Result<Vec<Scheme>> {
        self.connection.call("schemes", (self.handle, model, breadth))
    }

    #[inline]
    fn evaluate(&self, model: &Model, query: &Query) -> Result<Evaluation> {
        self.connection.call("evaluate", (self.handle, model, query))
    }

    #[inline]
    fn adjoint(&self, model: &Model, query: &Query) -> Result<Sensitivity> {
        self.connection.call("adjoint", (self.handle, model, query))
    }

    #[inline]
    fn adjoints(&self, jobs: &[(Model, Query)]) -> Vec<Result<Sensitivity>> {
        self.connection.call("adjoints", (self.handle, jobs)).unwrap_or_else(|error| vec![Err(error); jobs.len()])
    }

    #[inline]
    fn simulate(&self, model: &Model) -> Result<(Solution, f64)> {
        self.connection.call("simulate", (self.handle, model))
    }

    #[inline]
    fn locate(&self, block: &Block, rows: &[usize]) -> Result<Option<Place>> {
        self.connection.call_if_known("locate", (self.handle, block, rows))
    }

    #[inline]
    fn intervals_crossed(&self) -> u64 {
        self.connection.call("intervals_crossed", self.handle).unwrap_or(0)
    }
}

impl Drop for RemoteTwin {
    #[inline]
    fn drop(&mut self) {
        // A failure here only leaves memory behind in the plugin.
        let _: Result<bool> = self.connection.call("close", self.handle);
    }
}
