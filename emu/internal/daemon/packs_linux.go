package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"emu/dvd"
	"emu/emu/internal/process"
)

const (
	// descriptorsPerDaemon has one to spare, for a client or a trace.
	descriptorsPerDaemon = 10
	// usualPack is how many daemons a pack has room for from its start.
	usualPack = 1000
	// mostCores bounds the packs that are started for speed. All write routes under one lock of the kernel's.
	mostCores = 8
	// packTimeout is how long a pack may take to answer before it counts as frozen.
	packTimeout = 15 * time.Second

	packPrefix = "pack."
)

// Packs are the processes that run a packed lab's daemons. They are numbered from 0.
type Packs struct {
	LabDir, Mark string
	// FirstSlot is that of pack 0.
	FirstSlot process.Slot
}

// PacksFor returns how many packs suit so many daemons on this machine.
func PacksFor(daemons int) int {
	limit := unix.Rlimit{Max: 1024}
	_ = unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) // if it fails, the usual limit stands
	needed := 1 + uint64(daemons)*descriptorsPerDaemon/limit.Max
	return min(daemons, max(min(runtime.NumCPU(), mostCores), int(needed)))
}

func packSocket(number int) string { return packPrefix + strconv.Itoa(number) }

func (p Packs) slot(number int) process.Slot { return p.FirstSlot + process.Slot(number) }

// Ensure starts a pack, unless it is running.
func (p Packs) Ensure(number int) error {
	if pid, err := process.Holder(p.LabDir, p.slot(number)); err != nil || pid != 0 {
		return err
	}
	return process.Service{
		Owner:      process.Owner{Mark: p.Mark, Role: process.Pack},
		LabDir:     p.LabDir,
		Slot:       p.slot(number),
		Args:       []string{packSocket(number)},
		Env:        slices.Clone(runtimeSettings),
		Batch:      true,
		Program:    slimProgram(),
		Namespaces: unix.CLONE_NEWNET,
	}.Start()
}

// Member is a daemon that a pack is to run.
type Member struct {
	Settings
	Slot process.Slot
	// Netns is a descriptor of its network namespace.
	Netns int
	Gate  *process.Gate
}

// Start returns once a daemon is listening, in a pack that is running.
func (p Packs) Start(ctx context.Context, number int, m Member) error {
	if err := process.AwaitDyingHolder(p.LabDir, m.Slot); err != nil {
		return err
	}
	err := p.ask(ctx, number, packRequest{Settings: m.Settings, Slot: m.Slot}, unix.UnixRights(m.Netns, m.Gate.Fd()))
	if err != nil {
		return fmt.Errorf("start its daemon in pack %d: %w", number, err)
	}
	return nil
}

// Kill ends a daemon, if any pack has it. A pack that does not answer is killed as a whole.
func (p Packs) Kill(dir dvd.Dir) error {
	for _, number := range p.numbers() {
		err := p.ask(context.Background(), number, packRequest{Settings: Settings{Dir: dir}}, nil)
		if err == nil {
			continue
		}
		if err := p.end(number); err != nil {
			return err
		}
	}
	return nil
}

// EndAll kills every pack.
func (p Packs) EndAll() (err error) {
	for _, number := range p.numbers() {
		err = errors.Join(err, p.end(number))
	}
	return err
}

func (p Packs) end(number int) error { return process.EndService(p.LabDir, p.slot(number)) }

// numbers lists the packs that have ever been started.
func (p Packs) numbers() (numbers []int) {
	entries, _ := os.ReadDir(p.LabDir) // a folder that has gone has none
	for _, entry := range entries {
		suffix, isSocket := strings.CutPrefix(entry.Name(), packPrefix)
		if number, err := strconv.Atoi(suffix); isSocket && err == nil {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

func (p Packs) ask(ctx context.Context, number int, q packRequest, rights []byte) error {
	ctx, cancel := context.WithTimeout(ctx, packTimeout)
	defer cancel()
	return process.Call(ctx, p.LabDir, packSocket(number), func(conn *net.UnixConn) error {
		if _, _, err := conn.WriteMsgUnix([]byte{0}, rights, nil); err != nil {
			return err
		}
		if err := json.NewEncoder(conn).Encode(q); err != nil {
			return err
		}
		var refusal string
		if err := json.NewDecoder(conn).Decode(&refusal); err != nil || refusal == "" {
			return err
		}
		return errors.New(refusal)
	})
}
