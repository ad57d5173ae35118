package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"emu/dvd"
	"emu/emu"
	"emu/topo"
)

const consoleCommands = `PRINT                      this router's vector and its neighbours'
MSG <destination> <text>   send a message
CHANGE <neighbour> <cost>  give a link a new cost, at both ends
UPDATES                    show or hide each vector received and sent
STOP                       leave the console; the router goes on running`

// updateKinds are the events of a router's routine work.
var updateKinds = []dvd.EventKind{dvd.VectorReceived, dvd.Recomputed, dvd.UpdateSent}

func consoleCommand() *cobra.Command {
	var updates bool
	cmd := &cobra.Command{
		Use:   "console NODE",
		Short: "Watch one router work, and give it commands",
		Long: "Show a router's events as they happen, and read commands:\n\n" + consoleCommands +
			"\n\nA router is named by its name, or by the \"ip port\" of its neighbour file.",
		Args:              cobra.RangeArgs(1, 2),
		ValidArgsFunction: completeNodes(1),
		RunE: onLab(func(cmd *cobra.Command, lab *emu.Lab, args []string) error {
			plan, err := lab.Plan()
			if err != nil {
				return err
			}
			c := &console{lab: lab, plan: plan}
			c.node, _, err = c.router(strings.Join(args, " "))
			if err != nil {
				return err
			}
			c.screen, err = openScreen(os.Stdin, os.Stdout, c.node+"> ")
			if err != nil {
				return err
			}
			defer c.screen.close()
			if !cmd.Flags().Changed("updates") {
				updates = !c.screen.isTerminal
			}
			c.showsUpdates.Store(updates)
			return c.run(cmd.Context())
		}),
	}
	cmd.Flags().BoolVar(&updates, "updates", false, "show each vector received and sent (default: unless on a terminal)")
	return cmd
}

type console struct {
	lab          *emu.Lab
	plan         *topo.Plan
	node         string
	screen       *screen
	showsUpdates atomic.Bool
}

// run ends at STOP or the end of input, or when the lab is taken down.
func (c *console) run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	filter := emu.EventFilter{Nodes: []string{c.node}, Since: time.Now(), Follow: true, Vectors: true}
	greeting := "console of " + c.node + ": PRINT, MSG, CHANGE or STOP"
	if !c.showsUpdates.Load() {
		greeting += "; UPDATES shows each vector received and sent"
	}
	if err := c.screen.say(greeting); err != nil {
		return err
	}
	go func() {
		defer cancel()
		c.readCommands(ctx)
	}()
	return c.lab.Events(ctx, filter, func(e emu.Event) error {
		if slices.Contains(updateKinds, e.Kind) && !c.showsUpdates.Load() {
			return nil
		}
		return c.screen.say(eventLine(e))
	})
}

// readCommands returns at STOP or the end of input.
func (c *console) readCommands(ctx context.Context) {
	for {
		line, err := c.screen.readLine()
		word, rest := cutWord(line)
		if err != nil || strings.EqualFold(word, "STOP") {
			return
		}
		answer, err := c.execute(ctx, word, rest)
		if err != nil {
			answer = "error: " + err.Error()
		}
		if answer != "" {
			_ = c.screen.say(answer) // if the output is broken, the next event ends the console
		}
	}
}

func cutWord(text string) (word, rest string) {
	text = strings.TrimSpace(text)
	if end := strings.IndexAny(text, " \t"); end >= 0 {
		return text[:end], strings.TrimSpace(text[end:])
	}
	return text, ""
}

// router takes a router's name, or its "ip port", off the front of text.
func (c *console) router(text string) (name, rest string, err error) {
	first, afterFirst := cutWord(text)
	second, afterSecond := cutWord(afterFirst)
	for _, node := range c.plan.Nodes {
		if node.Endpoint == first+" "+second {
			return node.Name, afterSecond, nil
		}
		if node.Name == first || node.Endpoint != "" && strings.ReplaceAll(node.Endpoint, " ", ":") == first {
			return node.Name, afterFirst, nil
		}
	}
	return "", "", fmt.Errorf("lab %s has no router %q", c.plan.Name, first)
}

func (c *console) execute(ctx context.Context, word, rest string) (answer string, err error) {
	word = strings.ToUpper(word)
	switch word {
	case "":
		return "", nil
	case "PRINT":
		return c.vectors(ctx)
	case "UPDATES":
		c.showsUpdates.Store(!c.showsUpdates.Load())
		if c.showsUpdates.Load() {
			return "updates are shown", nil
		}
		return "updates are hidden", nil
	case "HELP", "?":
		return consoleCommands, nil
	case "MSG", "CHANGE":
		other, argument, err := c.router(rest)
		if err != nil {
			return "", err
		}
		if argument == "" {
			break
		}
		if word == "CHANGE" {
			return "", c.lab.LinkSet(ctx, c.node, other, map[string]string{"cost": argument})
		}
		d, err := c.lab.Send(ctx, c.node, other, argument, 0)
		if err != nil {
			return "", err
		}
		return deliveryLine(d), nil
	}
	return "", errors.New("the commands are:\n" + consoleCommands)
}

// vectors lays out the router's own vector above those that it has stored.
func (c *console) vectors(ctx context.Context) (string, error) {
	routes, err := c.lab.Routes(ctx, c.node)
	if err != nil {
		return "", err
	}
	heard, err := c.lab.Vectors(ctx, c.node)
	if err != nil {
		return "", err
	}
	unasked, err := c.lab.KernelRouters(c.node)
	if err != nil {
		return "", err
	}
	own := emu.Vector{Distances: map[string]topo.Cost{c.node: 0}}
	via := map[string]string{}
	for _, r := range routes {
		own.Distances[r.Destination] = r.Cost
		via[r.Destination] = " via " + r.Via
	}
	header := "vector of"
	for _, node := range c.plan.Nodes {
		header += "\t" + node.Name
	}
	var text strings.Builder
	table(&text, header, slices.Insert(heard, 0, own), func(v emu.Vector) string {
		row := fmt.Sprintf("%s (cost %v)", v.Neighbour, v.LinkCost)
		var hops map[string]string
		if v.Neighbour == "" {
			row = c.node
			hops = via
		}
		for _, node := range c.plan.Nodes {
			if distance, ok := v.Distances[node.Name]; ok {
				row += "\t" + distance.String() + hops[node.Name]
			} else {
				row += "\tINF"
			}
		}
		return row
	})
	if len(unasked) > 0 {
		fmt.Fprintf(&text, kernelRoutesNote, c.node)
	}
	return strings.TrimSuffix(text.String(), "\n"), nil
}
