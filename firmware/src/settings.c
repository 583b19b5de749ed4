#include "settings.h"

#include "rom.h"
#include "servo.h"

#define NO_CHANGE UINT8_MAX

static void to_values(const channel_config *channel, const pk_guard_limits *limits, int16_t *values) {
    values[SETTING_ZERO] = channel->servo.zero;
    values[SETTING_DIRECTION] = channel->servo.direction;
    values[SETTING_MIN] = channel->servo.shortest;
    values[SETTING_MAX] = channel->servo.longest;
    values[SETTING_LOWER] = (int16_t)limits->lower;
    values[SETTING_UPPER] = (int16_t)limits->upper;
    values[SETTING_REST] = (int16_t)channel->rest;
}

void settings_get(const arm *self, uint8_t channel, int16_t values[SETTING_COUNT]) {
    to_values(&self->robot.channels[channel], &self->robot.limits[channel], values);
}

static void narrow(pk_guard_limits *limits, int32_t lower, int32_t upper) {
    if (lower > limits->lower) limits->lower = lower;
    if (upper < limits->upper) limits->upper = upper;
}

// Works out a channel from the store and one change. If that suits, and `apply` is set, puts it in force.
static bool derive(arm *self, uint8_t index, uint8_t setting, int16_t value, bool apply) {
    channel_config channel;
    pk_guard_limits limits;
    int16_t values[SETTING_COUNT];
    rom_copy(&channel, &self->defaults->channels[index], sizeof channel);
    rom_copy(&limits, &self->defaults->limits[index], sizeof limits);
    to_values(&channel, &limits, values);
    for (uint8_t i = 0; i < SETTING_COUNT && setting != SETTING_COUNT; i++) {
        const int16_t stored = i == setting ? value : store_setting(&self->store, index, i);
        if (stored == STORE_UNSET) continue;
        // What is stored is checked too: damage can pass a checksum.
        if ((i == SETTING_MIN || i == SETTING_MAX) &&
            (stored < PROTOCOL_SHORTEST_PULSE || stored > PROTOCOL_LONGEST_PULSE))
            return false;
        values[i] = stored;
    }
    servo_config *servo = &channel.servo;
    servo->zero = values[SETTING_ZERO];
    servo->direction = values[SETTING_DIRECTION];
    servo->shortest = values[SETTING_MIN];
    servo->longest = values[SETTING_MAX];
    if ((servo->direction != 1 && servo->direction != -1) || servo->shortest >= servo->longest) return false;

    const int32_t travel_from =
        servo->direction > 0 ? -(int32_t)servo->zero : (int32_t)servo->zero - servo->travel;
    narrow(&limits, values[SETTING_LOWER], values[SETTING_UPPER]);
    narrow(&limits, travel_from, travel_from + servo->travel);
    const int16_t rest = arm_clamp(&limits, values[SETTING_REST]);
    if (limits.lower > limits.upper || (setting == SETTING_REST && rest != value)) return false;
    channel.rest = rest;

    // A servo that is awake must keep its pulse.
    int32_t *present = &self->drive.channels[index].position, position = channel.rest;
    if (self->drive.woken_frames)
        position = servo_position(servo, servo_pulse(&self->robot.channels[index].servo, *present));
    if (arm_clamp(&limits, position) != position) return false;
    if (apply) {
        self->robot.channels[index] = channel;
        self->robot.limits[index] = limits;
        *present = position;
    }
    return true;
}

void settings_load(arm *self, void *board) {
    rom_copy(&self->robot, self->defaults, sizeof self->robot);
    if (!self->robot.standalone) return;
    store_init(&self->store, &self->robot, board);
    for (uint8_t i = 0; i < self->robot.channel_count; i++) derive(self, i, NO_CHANGE, 0, true);
}

bool settings_change(arm *self, uint8_t channel, uint8_t setting, int16_t value) {
    if (setting != SETTING_COUNT) {
        if (!derive(self, channel, setting, value, true)) return false;
        store_set(&self->store, channel, setting, value);
        return true;
    }
    for (uint8_t apply = 0; apply < 2; apply++)
        for (uint8_t i = 0; i < self->robot.channel_count; i++)
            if (!derive(self, i, setting, 0, apply)) return false;
    store_unset_all(&self->store);
    return true;
}
