<?xml version="1.0"?>
<robot name="pair">
  <material name="red"><color rgba="1 0 0 1"/></material>
  <link name="base"><visual><geometry><box size="0.1 0.1 0.1"/></geometry><material name="red"/></visual></link>
  <link name="upper">
    <inertial><origin xyz="0 0 0.1"/><mass value="2"/><inertia ixx="0.1" iyy="0.1" izz="0.1" ixy="0"/></inertial>
    <visual><origin rpy="0 1 0"/><geometry><cylinder radius="0.02" length="0.2"/></geometry></visual>
  </link>
  <link name="lower">
    <inertial><mass value="1"/><inertia ixx="0.01" iyy="0.01" izz="0.01"/></inertial>
    <visual><geometry><mesh filename="package://pair/lower.stl" scale="1 1 1"/></geometry></visual>
  </link>
  <link name="tool0"><inertial><mass value="0.1"/></inertial></link>
  <joint name="shoulder" type="revolute">
    <parent link="base"/><child link="upper"/>
    <origin xyz="0 0 0.1" rpy="0 0 0.5"/><axis xyz="0 0 1"/>
    <limit lower="-2" upper="2" velocity="1" acceleration="4" jerk="50" effort="10"/>
    <dynamics damping="0.1" friction="0.2"/>
  </joint>
  <joint name="elbow" type="continuous">
    <parent link="upper"/><child link="lower"/>
    <origin xyz="0.2 0 0" quat_xyzw="0 0 0 1"/><axis xyz="0 1 0"/>
    <limit velocity="2" acceleration="5"/>
  </joint>
  <joint name="mount" type="fixed"><parent link="lower"/><child link="tool0"/><origin xyz="0.2 0 0"/></joint>
</robot>
