// FK and IK with core_c as an Arduino library. It prints at 9600 baud, and moves nothing.
// First write the arm's header beside this file:
//   hostctl robots desk5 --export examples/arduino/fk_ik/robot.h
#include <pykin.h>

#include "robot.h"

const pk_real DEGREE = PK_PI / 180, MM = 0.001;

void show(const __FlashStringHelper *label, const pk_real *values, int count, pk_real unit) {
    Serial.print(label);
    for (int i = 0; i < count; i++) {
        Serial.print(' ');
        Serial.print(values[i] / unit, 3);
    }
    Serial.println();
}

void setup() {
    Serial.begin(9600);

    pk_real q[ROBOT_JOINTS];
    for (int j = 0; j < ROBOT_JOINTS; j++) q[j] = robot_rest[j] + 15 * DEGREE;
    show(F("joints:"), q, ROBOT_JOINTS, DEGREE);

    pk_pose pose;
    pk_fk(&robot_chain, q, &pose);
    pk_real position[3] = {pose.m[0][3], pose.m[1][3], pose.m[2][3]};
    show(F("tool at:"), position, 3, MM);

#ifdef ROBOT_IK
    pk_real for_pose[ROBOT_JOINTS];
    if (ROBOT_IK(&robot_chain, &pose, 0, robot_rest, for_pose))
        show(F("that pose from rest:"), for_pose, ROBOT_JOINTS, DEGREE);
    else
        Serial.println(F("that pose from rest: out of reach"));
#endif

#ifdef ROBOT_IK_POSITION
    position[2] -= 10 * MM;
    if (ROBOT_IK_POSITION(&robot_chain, position, q, q))
        show(F("10 mm lower:"), q, ROBOT_JOINTS, DEGREE);
    else
        Serial.println(F("10 mm lower: out of reach"));
#endif
}

void loop() {}
