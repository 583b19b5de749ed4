#include "arm.h"

#include <string.h>

#include "pk_lane.h"
#include "settings.h"

#define START_PERCENT 50
#define LINE_STEP_PER_PERCENT PK_R(4e-5) // metres a frame, which makes 200 mm/s at most
#define PROBE_STEP PK_R(0.008)
#define PROBES_WITH_WRIST_HELD 6 // in a frame; one with the pitch held takes as long
#define JOG_LENGTH 10            // metres, so the line never ends
#define POSE_TOLERANCE PK_R(1.2e-3)

void arm_init(arm *self, const robot_config *defaults, uint8_t *queue, uint16_t queue_bytes, void *board) {
    self->defaults = defaults;
    self->percent = START_PERCENT;
    settings_load(self, board);
    drive_init(&self->drive, &self->robot, queue, queue_bytes);
}

bool arm_is_still(const arm *self) { return self->motion == MOTION_NONE && !drive_is_moving(&self->drive); }

void arm_yield(arm *self) {
    self->motion = MOTION_NONE;
    self->plan = PLAN_NONE;
    self->pose = self->jog_frames = 0;
    self->paused = false;
}

// A halted drive brakes by itself.
static void end_motion(arm *self) {
    drive_halt(&self->drive, CODE_STOPPED);
    arm_yield(self);
}

void arm_stop(arm *self, uint8_t error) {
    if (self->motion != MOTION_NONE) self->error = error;
    end_motion(self);
    if (error != CODE_LOCKED) return;
    self->drive.locked = true;
    self->drive.error = self->error = CODE_LOCKED;
}

uint8_t arm_unlock(arm *self) {
    if (self->stop_pin) return CODE_LOCKED;
    if (self->drive.locked) self->drive.error = self->error = CODE_STOPPED;
    self->drive.locked = false;
    return CODE_NONE;
}

void arm_present_pose(const arm *self, int16_t *pose) {
    for (uint8_t i = 0; i < self->robot.channel_count; i++)
        pose[i] = (int16_t)self->drive.channels[i].position;
}

int16_t arm_clamp(const pk_guard_limits *limits, int32_t position) {
    return (int16_t)(position < limits->lower   ? limits->lower
                     : position > limits->upper ? limits->upper
                                                : position);
}

bool arm_in_range(const arm *self, uint8_t channel, int32_t position) {
    return arm_clamp(&self->robot.limits[channel], position) == position;
}

bool arm_has_goals(const arm *self) {
    return self->motion == MOTION_JOINTS && !self->jog_frames && self->plan == PLAN_NONE;
}

// Takes over from whatever moves. Goals stay only if they were those of a plain joint move.
static uint8_t begin(arm *self, uint8_t motion, uint8_t percent) {
    if (self->drive.locked) return CODE_LOCKED;
    if (!arm_has_goals(self)) arm_present_pose(self, self->goals);
    end_motion(self);
    self->motion = motion;
    self->own_percent = percent;
    self->jog_axis = 0;
    self->error = CODE_NONE;
    return CODE_NONE;
}

uint8_t arm_move_all(arm *self, const int16_t *goals) {
    for (uint8_t i = 0; i < self->robot.channel_count; i++)
        if (!arm_in_range(self, i, goals[i])) return CODE_VALUE;
    if (begin(self, MOTION_JOINTS, 0)) return CODE_LOCKED;
    memcpy(self->goals, goals, self->robot.channel_count * sizeof *goals);
    return CODE_NONE;
}

uint8_t arm_move(arm *self, uint8_t channel, int16_t goal, uint8_t percent) {
    const bool beside_line = self->motion == MOTION_LINE && channel == self->robot.joint_count;
    if (!beside_line && begin(self, MOTION_JOINTS, percent)) return CODE_LOCKED;
    self->goals[channel] = goal;
    return CODE_NONE;
}

static uint8_t magnitude(int8_t percent) { return (uint8_t)(percent < 0 ? -percent : percent); }

uint8_t arm_jog_joint(arm *self, uint8_t joint, int8_t percent) {
    const pk_guard_limits *limits = &self->robot.limits[joint];
    self->jog_frames = 1; // which drops the other joints' goals
    const uint8_t error =
        arm_move(self, joint, (int16_t)(percent < 0 ? limits->lower : limits->upper), magnitude(percent));
    self->jog_frames = error ? 0 : PROTOCOL_JOG_FRAMES;
    return error;
}

void arm_end_jog(arm *self) {
    if (drive_is_waking(&self->drive))
        begin(self, MOTION_JOINTS, 0); // to where the arm is, which lasts until every servo has woken
    else
        end_motion(self);
}

uint8_t arm_park(arm *self) {
    if (self->drive.woken_frames == 0) {
        end_motion(self);
        return CODE_NONE;
    }
    if (begin(self, MOTION_JOINTS, 0)) return CODE_LOCKED;
    for (uint8_t i = 0; i < self->robot.channel_count; i++)
        self->goals[i] = (int16_t)self->robot.channels[i].rest;
    self->plan = PLAN_PARK;
    return CODE_NONE;
}

// Starts a line, of no length yet, once the arm is at rest.
static uint8_t begin_line(arm *self, uint8_t motion, uint8_t percent) {
    if (!self->robot.solves_position) return CODE_UNSUPPORTED;
    if (self->drive.locked) return CODE_LOCKED;
    if (drive_is_moving(&self->drive)) {
        end_motion(self);
        return CODE_BUSY;
    }
    pk_line_start(&self->line, self->robot.chain, self->drive.channels);
    self->line.pitch_joint = self->keeps_pitch ? self->robot.pitch_joint : 0;
    return begin(self, motion, percent);
}

uint8_t arm_move_line(arm *self, const pk_real end[3]) {
    pk_line *line = &self->line;
    const uint8_t error = begin_line(self, MOTION_PROBING, 0);
    if (error) return error;
    pk_real square = PK_TINY;
    for (uint8_t i = 0; i < 3; i++) {
        line->direction[i] = end[i] - line->from[i];
        square += line->direction[i] * line->direction[i];
    }
    line->length = pk_sqrt(square);
    for (uint8_t i = 0; i < 3; i++) line->direction[i] /= line->length;
    return CODE_NONE;
}

uint8_t arm_jog_line(arm *self, uint8_t axis, int8_t percent) {
    const int8_t signed_axis = (int8_t)(percent < 0 ? -1 - axis : 1 + axis);
    if (self->motion != MOTION_LINE || self->jog_axis != signed_axis) {
        const uint8_t error = begin_line(self, MOTION_LINE, 0);
        if (error) return error;
        memset(self->line.direction, 0, sizeof self->line.direction);
        self->line.direction[axis] = percent < 0 ? -1 : 1;
        self->line.length = JOG_LENGTH;
    }
    self->jog_axis = signed_axis;
    self->own_percent = magnitude(percent);
    self->jog_frames = PROTOCOL_JOG_FRAMES;
    return CODE_NONE;
}

// At rest, since close to axis 1 the solver can take many frames.
uint8_t arm_move_pose(arm *self, const pk_pose *pose) {
    const robot_config *robot = &self->robot;
    pk_real *q = self->line.q;
    int16_t goals[MAX_CHANNELS];
    if (!robot->solve_pose) return CODE_UNSUPPORTED;
    const uint8_t error = begin_line(self, MOTION_NONE, 0);
    if (error) return error;
    if (!robot->solve_pose(robot->chain, pose, POSE_TOLERANCE, q, q)) return CODE_REACH;
    memcpy(goals, self->goals, sizeof goals);
    for (uint8_t i = 0; i < robot->joint_count; i++) goals[i] = pk_radians_to_counts(q[i]);
    return arm_move_all(self, goals);
}

uint8_t arm_replay(arm *self, uint8_t pose, uint8_t plan) {
    int16_t goals[MAX_CHANNELS];
    if (pose == 0 || pose > self->store.poses) return CODE_EMPTY;
    if (!store_pose(&self->store, pose - 1, goals)) return CODE_MEMORY;
    const uint8_t error = arm_move_all(self, goals);
    if (error) return error;
    self->plan = plan;
    self->pose = plan == PLAN_NONE ? 0 : pose;
    return CODE_NONE;
}

uint8_t arm_pause(arm *self) {
    if (self->pose == 0) return CODE_EMPTY;
    self->motion = MOTION_NONE;
    self->paused = true;
    return CODE_NONE;
}

uint8_t arm_resume(arm *self) { return arm_replay(self, self->pose, self->plan); }

static void fail(arm *self, uint8_t error) {
    arm_stop(self, error);
    self->notice = error;
}

static void arrive(arm *self) {
    const uint8_t poses = self->store.poses;
    if (self->pose && (self->pose < poses || (self->plan == PLAN_LOOP && poses > 1))) {
        const uint8_t error = arm_replay(self, self->pose < poses ? self->pose + 1 : 1, self->plan);
        if (error) fail(self, error);
        return;
    }
    if (self->plan == PLAN_PARK) self->drive.woken_frames = 0;
    end_motion(self);
}

static void probe(arm *self) {
    pk_line_result result = PK_LINE_GOING;
    for (uint8_t i = self->line.pitch_joint ? 1 : PROBES_WITH_WRIST_HELD; i > 0 && result == PK_LINE_GOING;
         i--)
        result = pk_line_probe(&self->line, self->robot.chain, PROBE_STEP);
    if (result == PK_LINE_BLOCKED) arm_stop(self, CODE_REACH);
    if (result != PK_LINE_DONE) return;
    pk_line_start(&self->line, self->robot.chain, self->drive.channels);
    self->motion = MOTION_LINE;
}

static void move(arm *self) {
    const robot_config *robot = &self->robot;
    pk_guard_state *channels = self->drive.channels;
    const uint8_t percent = self->own_percent ? self->own_percent : self->percent;
    uint8_t first = 0; // of the channels that head for their goals
    if (self->motion == MOTION_LINE) {
        const pk_line_result result = pk_line_follow(&self->line, robot->chain, robot->limits, channels,
                                                     (pk_real)percent * LINE_STEP_PER_PERCENT);
        if (result == PK_LINE_BLOCKED) {
            fail(self, CODE_REACH);
            drive_tick(&self->drive);
            return;
        }
        if (result == PK_LINE_GOING) {
            first = robot->joint_count;
        } else { // the joints come to rest where they are, and the gripper finishes
            for (uint8_t i = 0; i < robot->joint_count; i++) self->goals[i] = (int16_t)channels[i].position;
            self->motion = MOTION_JOINTS;
        }
    }
    if (pk_follow(&robot->limits[first], &channels[first], &self->goals[first], robot->channel_count - first,
                  percent, self->frame) &&
        first == 0)
        arrive(self);
}

void arm_tick(arm *self, bool stop_pin) {
    self->stop_pin = stop_pin;
    self->frame++;
    self->just_ticked = true;
    if (stop_pin) arm_stop(self, CODE_LOCKED);
    if (self->jog_frames == 1) arm_end_jog(self);
    if (self->jog_frames) self->jog_frames--;
    if (self->motion == MOTION_NONE)
        drive_tick(&self->drive);
    else if (self->motion == MOTION_PROBING)
        probe(self);
    else if (drive_wake(&self->drive))
        move(self);
}
