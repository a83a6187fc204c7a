//! The plugin as a shared library.

graytwin_sdk::export_plugin!(module = graytwin_reservoir::module());
