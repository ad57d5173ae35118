// Package dirlock locks folders that their last holder may remove. A lock ends
// when its file is closed, or with its process. The package makes and changes no file.
//
// Every function fails with fs.ErrNotExist if the folder is missing, or was
// removed or replaced while the caller waited.
package dirlock
