#include "gateway/cli/profile/plot.h"

#include <math.h>
#include <string.h>

#include "gateway/cli/profile/timeline.h"

/* In pixels. */
enum {
    WIDTH = 1000,
    LEFT = 170,
    RIGHT = WIDTH - 30,
    HEADING = 96,
    PANEL = 190,
    PANEL_CAPTION = 28,
    LANE = 20,
    FOOT = 76,
};

enum {
    LONGEST_LABEL = 21 /* characters that fit left of a lane */
};

static const char *const loop_colours[MAX_LOOPS] = {"#c8402a", "#1f6fb2", "#2a8a57", "#8a56b0",
                                                    "#a8730a"};

struct plot {
    FILE *out;
    const struct profile *profile;
    const struct profile_target *target;
    struct timeline timeline;
    double seconds; /* across the plot */
    unsigned loops; /* these three have a bit for each that is drawn */
    unsigned events;
    unsigned customer_events;
    double top; /* of what is drawn next */
};

/* One loop's vertical axis. */
struct scale {
    double low;
    double tick;
    int ticks; /* above `low` */
    double bottom;
};

static void put_text(const struct plot *plot, double x, double y, const char *style,
                     const char *text)
{
    fprintf(plot->out, "<text x='%.1f' y='%.1f' %s>", x, y, style);
    for (const char *at = text; *at != '\0'; at++) {
        if (*at == '<' || *at == '>' || *at == '&') {
            fprintf(plot->out, "&#%d;", *at);
        } else {
            fputc((unsigned char)*at < ' ' ? ' ' : *at, plot->out);
        }
    }
    fputs("</text>\n", plot->out);
}

static void put_box(const struct plot *plot, double x, double y, double width, double height,
                    const char *colour)
{
    fprintf(plot->out, "<rect x='%.1f' y='%.1f' width='%.1f' height='%.1f' fill='%s'/>\n", x, y,
            width, height, colour);
}

static void put_wait_mark(const struct plot *plot, double x, double y)
{
    fprintf(plot->out, "<path d='M%.1f %.1fm0-5l5 5-5 5-5-5z' fill='#fff' stroke='#222'/>\n", x, y);
}

static double x_of(const struct plot *plot, double seconds)
{
    return LEFT + seconds / plot->seconds * (RIGHT - LEFT);
}

static double y_of(const struct scale *scale, double value)
{
    return scale->bottom - (value - scale->low) / (scale->tick * scale->ticks) * PANEL;
}

/* The smallest of 1, 2, 5, 10, 20 ... times a power of ten that is at least `least`. */
static double round_tick(double least)
{
    double power = pow(10, floor(log10(least)));
    return power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
}

/* A step gives 0 to a loop that it leaves switched off. That is a placeholder, and is not drawn. */
static bool has_setpoint(const struct plot *plot, const struct profile_step *step, size_t loop)
{
    return step->setpoints[loop] != 0 || !profile_loop_is_off(plot->target, step, loop);
}

/* The set point from which a span ramps. It is not known for the first, which is drawn level. */
static double ramp_start(const struct plot *plot, size_t span, size_t loop)
{
    return plot->timeline.spans[span > 0 ? span - 1 : 0].step->setpoints[loop];
}

static struct scale scale_of(const struct plot *plot, size_t loop)
{
    double low = INFINITY;
    double high = -INFINITY;
    for (size_t i = 0; i < plot->timeline.count; i++) {
        const struct profile_step *step = plot->timeline.spans[i].step;
        if (has_setpoint(plot, step, loop)) {
            low = fmin(low, fmin(step->setpoints[loop], ramp_start(plot, i, loop)));
            high = fmax(high, fmax(step->setpoints[loop], ramp_start(plot, i, loop)));
        }
    }
    if (low > high) {
        low = high = 0;
    }
    double margin = fmax((high - low) / 25, 0.5);
    double tick = round_tick((high - low + 2 * margin) / 7);
    double first = floor((low - margin) / tick);
    int ticks = (int)(ceil((high + margin) / tick) - first);
    return (struct scale){first * tick, tick, ticks, plot->top + PANEL};
}

static void draw_grid(const struct plot *plot, const struct scale *scale)
{
    put_box(plot, LEFT, plot->top, RIGHT - LEFT, PANEL, "#fafafa");
    for (size_t i = 1; i < plot->timeline.count; i += 2) {
        const struct timeline_span *span = &plot->timeline.spans[i];
        double x = x_of(plot, span->start);
        put_box(plot, x, plot->top, x_of(plot, span->end) - x, PANEL, "#f0f0f0");
    }
    for (int i = 0; i <= scale->ticks; i++) {
        double value = round(scale->low / scale->tick + i) * scale->tick + 0.0; /* never -0 */
        double y = y_of(scale, value);
        put_box(plot, LEFT, y - 0.5, RIGHT - LEFT, 1, "#ddd");
        put_text(plot, LEFT - 8, y + 4, "text-anchor='end'", value_text("%g", value).text);
    }
}

static void draw_span(const struct plot *plot, const struct scale *scale, size_t index, size_t loop)
{
    const struct timeline_span *span = &plot->timeline.spans[index];
    bool is_guaranteed = (span->step->guaranteed_soak >> loop & 1) != 0;
    fprintf(plot->out, "<path d='M%.1f %.1fL%.1f %.1f'%s%s/>\n", x_of(plot, span->start),
            y_of(scale, ramp_start(plot, index, loop)), x_of(plot, span->end),
            y_of(scale, span->step->setpoints[loop]), is_guaranteed ? " stroke-width='5'" : "",
            index == 0 ? " stroke-dasharray='1 5'" : "");
}

/* A wait for a loop is marked on that loop's panel, and any other wait on the first panel. */
static void draw_waits(const struct plot *plot, const struct scale *scale, size_t loop)
{
    for (size_t i = 0; i < plot->timeline.count; i++) {
        const struct timeline_span *span = &plot->timeline.spans[i];
        const struct wait *wait = &span->step->wait;
        bool has_panel = wait->kind == WAIT_LOOP && (plot->loops >> wait->position & 1) != 0;
        if (wait->kind != WAIT_NONE && loop == (has_panel ? wait->position : 0) &&
            has_setpoint(plot, span->step, loop)) {
            put_wait_mark(plot, x_of(plot, span->start), y_of(scale, ramp_start(plot, i, loop)));
        }
    }
}

static void draw_loop(struct plot *plot, size_t loop)
{
    const struct equipment *equipment = plot->target->equipment;
    const char *unit = equipment != NULL ? equipment->loops[loop].unit : "";
    struct value caption =
        value_text("%s%s%s", profile_member_name(equipment, SCOPE_LOOP, loop).text,
                   unit[0] != '\0' ? ", " : "", unit);
    plot->top += PANEL_CAPTION;
    put_text(plot, LEFT, plot->top - 7,
             value_text("font-weight='bold' fill='%s'", loop_colours[loop]).text, caption.text);
    struct scale scale = scale_of(plot, loop);
    draw_grid(plot, &scale);
    fprintf(plot->out,
            "<g class='setpoints' stroke='%s' stroke-width='2' stroke-linecap='round'>\n",
            loop_colours[loop]);
    for (size_t i = 0; i < plot->timeline.count; i++) {
        if (has_setpoint(plot, plot->timeline.spans[i].step, loop)) {
            draw_span(plot, &scale, i, loop);
        }
    }
    fputs("</g>\n", plot->out);
    draw_waits(plot, &scale, loop);
    plot->top += PANEL;
}

static bool is_on(const struct timeline_span *span, enum scope scope, size_t position)
{
    unsigned bits = scope == SCOPE_EVENT ? span->step->events : span->step->customer_events;
    return (bits >> position & 1) != 0;
}

static struct value lane_label(const struct plot *plot, enum scope scope, size_t position)
{
    struct value name = profile_member_name(plot->target->equipment, scope, position);
    struct value label = value_text("%s%s", scope == SCOPE_EVENT ? "" : "customer ", name.text);
    return strlen(label.text) <= LONGEST_LABEL
               ? label
               : value_text("%.*s\u2026", LONGEST_LABEL - 1, label.text);
}

static void draw_lane(struct plot *plot, enum scope scope, size_t position)
{
    put_text(plot, LEFT - 8, plot->top + LANE, "text-anchor='end'",
             lane_label(plot, scope, position).text);
    double y = plot->top + LANE / 2.0;
    put_box(plot, LEFT, y, RIGHT - LEFT, LANE * 0.6, "#f0f0f0");
    const struct timeline *timeline = &plot->timeline;
    for (size_t i = 0; i < timeline->count; i++) {
        if (!is_on(&timeline->spans[i], scope, position)) {
            continue;
        }
        double x = x_of(plot, timeline->spans[i].start);
        while (i + 1 < timeline->count && is_on(&timeline->spans[i + 1], scope, position)) {
            i++;
        }
        put_box(plot, x, y, x_of(plot, timeline->spans[i].end) - x, LANE * 0.6, "#66788a");
    }
    plot->top += LANE;
}

static void draw_lanes(struct plot *plot, enum scope scope, unsigned used)
{
    for (size_t position = 0; position < MAX_EVENTS; position++) {
        if ((used >> position & 1) != 0) {
            draw_lane(plot, scope, position);
        }
    }
}

static void draw_time_axis(const struct plot *plot)
{
    static const struct {
        double seconds;
        const char *name;
    } units[] = {{86400, "d"}, {3600, "h"}, {60, "min"}, {1, "s"}};
    size_t unit = 0;
    while (units[unit].seconds > 1 && plot->seconds < 4 * units[unit].seconds) {
        unit++;
    }
    double length = plot->seconds / units[unit].seconds;
    double tick = round_tick(length / 14);
    double y = plot->top + 10;
    put_box(plot, LEFT, y, RIGHT - LEFT, 1, "#444");
    for (int i = 0; i * tick <= length; i++) {
        double x = x_of(plot, i * tick * units[unit].seconds);
        put_box(plot, x - 0.5, y, 1, 6, "#444");
        put_text(plot, x, y + 20, "text-anchor='middle'",
                 value_text("%g %s", i * tick, units[unit].name).text);
    }
}

static void draw_legend(const struct plot *plot)
{
    double y = plot->top + FOOT - 18;
    fprintf(plot->out,
            "<g stroke='#444' stroke-linecap='round'>"
            "<path d='M%d %.1fh24' stroke-width='2' stroke-dasharray='1 5'/>"
            "<path d='M%d %.1fh24' stroke-width='5'/></g>\n",
            LEFT, y - 4, LEFT + 360, y - 4);
    put_text(plot, LEFT + 32, y, "", "step 1 ramps from the set point that it finds");
    put_text(plot, LEFT + 394, y, "", "guaranteed soak");
    put_wait_mark(plot, LEFT + 550, y - 4);
    put_text(plot, LEFT + 562, y, "", "step with a wait");
}

static void draw_step_numbers(const struct plot *plot)
{
    bool has_any = false;
    for (size_t i = 0; i < plot->timeline.count; i++) {
        const struct timeline_span *span = &plot->timeline.spans[i];
        double from = x_of(plot, span->start);
        double to = x_of(plot, span->end);
        if (to - from >= (span->number < 10 ? 9 : 17)) {
            put_text(plot, (from + to) / 2, HEADING, "text-anchor='middle'",
                     value_text("%zu", span->number).text);
            has_any = true;
        }
    }
    if (has_any) {
        put_text(plot, LEFT - 8, HEADING, "text-anchor='end'", "step");
    }
}

static void draw_heading(const struct plot *plot)
{
    static const char *const shortenings[] = {
        "Shortened: jumps are left out of this plot.",
        "Shortened: in this plot a step jumps at most once in a row.",
        "Shortened: in this plot a step jumps at most twice in a row.",
    };
    put_text(plot, LEFT, 32, "font-size='20' font-weight='bold' fill='#111'", plot->profile->name);
    put_text(plot, LEFT, 52, "", describe_duration(plot->profile).text);
    if (plot->timeline.is_shortened) {
        put_text(plot, LEFT, 70, "font-weight='bold'", shortenings[plot->timeline.max_jumps]);
    }
    draw_step_numbers(plot);
}

static void choose_contents(struct plot *plot)
{
    timeline_build(&plot->timeline, plot->profile);
    plot->seconds = fmax(plot->timeline.spans[plot->timeline.count - 1].end, 1);
    plot->loops = 1;
    for (size_t i = 0; i < plot->timeline.count; i++) {
        const struct profile_step *step = plot->timeline.spans[i].step;
        plot->events |= step->events;
        plot->customer_events |= step->customer_events;
        for (size_t loop = 0; loop < MAX_LOOPS; loop++) {
            plot->loops |= step->setpoints[loop] != 0 ? 1U << loop : 0;
        }
    }
}

void plot_profile(FILE *out, const struct profile *profile, const struct profile_target *target)
{
    struct plot plot = {.out = out, .profile = profile, .target = target, .top = HEADING};
    choose_contents(&plot);
    int lanes = __builtin_popcount(plot.events) + __builtin_popcount(plot.customer_events);
    int height =
        HEADING + __builtin_popcount(plot.loops) * (PANEL_CAPTION + PANEL) + lanes * LANE + FOOT;
    fprintf(out,
            "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' viewBox='0 0 %d %d' "
            "font-family='sans-serif' font-size='12' fill='#444'>\n",
            WIDTH, height, WIDTH, height);
    put_box(&plot, 0, 0, WIDTH, height, "#fff");
    draw_heading(&plot);
    for (size_t loop = 0; loop < MAX_LOOPS; loop++) {
        if ((plot.loops >> loop & 1) != 0) {
            draw_loop(&plot, loop);
        }
    }
    draw_lanes(&plot, SCOPE_EVENT, plot.events);
    draw_lanes(&plot, SCOPE_CUSTOMER_EVENT, plot.customer_events);
    draw_time_axis(&plot);
    draw_legend(&plot);
    fputs("</svg>\n", out);
}
