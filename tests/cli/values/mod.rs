//! Values as users give and see them: wide ones, those from files, and those with names.

mod wide;
