// Package picture lays a plan out, and draws it as SVG, DOT or Mermaid. The live
// page draws the same scene. It touches no lab: its caller gives it any routes and faults to show.
//
// The writers leave errors to their io.Writer, which should keep them as a bufio.Writer does.
package picture
