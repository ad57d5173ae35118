package topo

import (
	"bytes"
	"fmt"
	"io"
	"iter"
	"math"
	"strings"

	"emu/topo/internal/course"
	"emu/topo/internal/graphfile"
	"emu/topo/internal/kathara"
	"emu/topo/internal/source"
)

// Stage is a whole network at one moment of a simulation. Its slices are the
// receiver's to keep or change.
type Stage struct {
	// Nodes is the same in every stage of a file. It has no switches and no manual
	// nodes: Links joins every two members of a LAN.
	Nodes []string
	// Links may be parallel if the format allows that.
	Links []StageLink
	// Routing is as in [Topology]: it has a horizon and an infinity only if the
	// file gives them.
	Routing Routing
	// Warnings say what an importer guessed, rounded or ignored.
	Warnings []string
}

// StageLink joins two nodes of a stage.
type StageLink struct {
	Ends [2]string
	// Cost is that from the first end to the second, and the other way too if
	// Reverse is zero. The two differ only across a LAN.
	Cost, Reverse Cost
}

// Stages yields the networks that a file goes through: one for each set of
// links of a sections file, one or two for a numbered file, and one for
// anything else that [Load] takes, except a Kathará lab. The path "-" is standard
// input. An error is the last thing yielded.
//
// A stage is yielded as soon as its last line has been read, and is then
// forgotten. No limit of a protocol's metric or of delay applies to costs.
func Stages(path string) iter.Seq2[Stage, error] { return StagesAs(path, "") }

// StagesAs is [Stages] for a file in the given format.
func StagesAs(path string, format Format) iter.Seq2[Stage, error] {
	if _, found := kathara.Find(path); found && format == "" {
		return onlyStage(nil, fmt.Errorf("%s is a Kathará lab, whose machines route by their own scripts, so there is nothing to simulate; use `emu up`", path))
	}
	return func(yield func(Stage, error) bool) {
		in, err := open(path)
		if err != nil {
			yield(Stage{}, err)
			return
		}
		defer in.close()
		in.stages(format)(yield)
	}
}

// stages chooses a format from the first two lines, since the rest may not have been typed yet.
func (in *input) stages(chosen Format) iter.Seq2[Stage, error] {
	chosen, err := in.checkFormat(chosen)
	if err != nil {
		return onlyStage(nil, err)
	}
	if in.mode.IsDir() {
		return onlyStage(readFolder(in.name))
	}
	if format, ok := course.Named(string(chosen)); ok && format.HasStages() {
		return in.courseStages(in, format, false)
	}
	if chosen != "" {
		return onlyStage(read(in.name, in, chosen))
	}
	var seen bytes.Buffer
	lines := source.NewLineReader(in.name, io.TeeReader(io.LimitReader(in, source.MaxFileSize), &seen), false)
	first, second := course.Opening(lines)
	// XML may declare another encoding than the lines were read in.
	if lines.Err != nil && !in.mode.IsRegular() && !bytes.HasPrefix(seen.Bytes(), []byte("<")) {
		return onlyStage(nil, lines.Err)
	}
	all := io.MultiReader(&seen, in)
	format, ok := stagedFormat(first, second)
	if !ok || lines.Err != nil || seen.Len() >= source.MaxFileSize {
		return onlyStage(read(in.name, all, ""))
	}
	return in.courseStages(all, format, in.mode.IsRegular())
}

// courseStages reads r in a format that has stages. With retry, a file whose
// first stage is refused is read again as Load would, since it may be a list of
// links that only opens like that format.
func (in *input) courseStages(r io.Reader, format course.Format, retry bool) iter.Seq2[Stage, error] {
	return func(yield func(Stage, error) bool) {
		for snapshot, err := range format.Stages(source.NewLineReader(in.name, r, in.mode.IsRegular())) {
			if err != nil && retry {
				if t, again := read(in.name, io.NewSectionReader(in.file, 0, math.MaxInt64), ""); again == nil {
					yield(t.stage())
					return
				}
			}
			if err != nil {
				yield(Stage{}, err)
				return
			}
			retry = false
			stage, err := fromCourse(in.name, snapshot()).stage()
			if !yield(stage, err) || err != nil {
				return
			}
		}
	}
}

// onlyStage yields the result of reading a file that describes no changes.
func onlyStage(t *Topology, err error) iter.Seq2[Stage, error] {
	return func(yield func(Stage, error) bool) {
		if err != nil {
			yield(Stage{}, err)
			return
		}
		yield(t.stage())
	}
}

// stagedFormat returns the format of a file that opens with these two lines, if
// it is sure to be one with stages.
func stagedFormat(first, second []source.Word) (course.Format, bool) {
	var text strings.Builder
	for _, line := range [][]source.Word{first, second} {
		for _, w := range line {
			text.WriteString(w.Text + " ")
		}
		text.WriteByte('\n')
	}
	opening := &source.File{Text: text.String()}
	if _, isGraph := graphfile.Detect(opening); isGraph || graphfile.MayBegin(first) || strings.ContainsAny(opening.Text, ",;|") {
		return course.Format{}, false
	}
	format, ok := course.Detect(opening)
	return format, ok && format.HasStages()
}
