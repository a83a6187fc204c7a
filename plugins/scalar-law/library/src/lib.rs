//! The plugin as a shared library. It is a crate of its own because a binary can export only one root module, and the
//! command carries several plugins.

graytwin_sdk::export_plugin!(module = graytwin_scalar_law::module());
