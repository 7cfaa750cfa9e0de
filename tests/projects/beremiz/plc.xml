<?xml version="1.0" encoding="utf-8"?>
<project xmlns="http://www.plcopen.org/xml/tc6_0201" xmlns:xhtml="http://www.w3.org/1999/xhtml">
  <fileHeader companyName="Unknown" productName="Unnamed" productVersion="1"/>
  <types>
    <dataTypes>
      <dataType name="Recipe">
        <baseType><struct>
          <variable name="title"><type><string length="12"/></type><initialValue><simpleValue value="Crème"/></initialValue></variable>
          <variable name="doses">
            <type><array><dimension lower="1" upper="3"/><baseType><INT/></baseType></array></type>
            <initialValue><arrayValue>
              <value repetitionValue="2"><simpleValue value="4"/></value><value><simpleValue value="9"/></value>
            </arrayValue></initialValue>
          </variable>
        </struct></baseType>
      </dataType>
    </dataTypes>
    <pous>
      <pou name="Twice" pouType="function">
        <interface>
          <returnType><INT/></returnType>
          <inputVars><variable name="x"><type><INT/></type></variable></inputVars>
        </interface>
        <body><IL><xhtml:p><![CDATA[LD x
ADD x
ST Twice]]></xhtml:p></IL></body>
      </pou>
      <pou name="Mixer" pouType="program">
        <interface>
          <localVars>
            <variable name="recipe"><type><derived name="Recipe"/></type></variable>
            <variable name="level"><type><derived name="HMI_INT"/></type></variable>
            <variable name="pulses"><type><INT/></type></variable>
            <variable name="valve" address="%QX0.1"><type><BOOL/></type></variable>
            <variable name="lamp"><type><BOOL/></type></variable>
          </localVars>
          <externalVars><variable name="batches"><type><INT/></type></variable></externalVars>
        </interface>
        <actions>
          <action name="Pour"><body><ST><xhtml:p><![CDATA[level := level + Twice(recipe.doses[2]);]]></xhtml:p></ST></body></action>
        </actions>
        <transitions>
          <transition name="Full"><body><ST><xhtml:p><![CDATA[:= level >= 24;]]></xhtml:p></ST></body></transition>
        </transitions>
        <body>
          <SFC>
            <step localId="1" name="Idle" initialStep="true"/>
            <actionBlock localId="2">
              <connectionPointIn><connection refLocalId="1"/></connectionPointIn>
              <action localId="0" qualifier="P"><inline><ST><xhtml:p>pulses := pulses + 1;</xhtml:p></ST></inline></action>
              <action localId="0" qualifier="R"><reference name="lamp"/></action>
            </actionBlock>
            <transition localId="3">
              <connectionPointIn><connection refLocalId="1"/></connectionPointIn>
              <condition><inline name=""><ST><xhtml:p>Idle.T &gt;= T#10ms AND batches = 0</xhtml:p></ST></inline></condition>
            </transition>
            <step localId="4" name="Fill"><connectionPointIn><connection refLocalId="3"/></connectionPointIn></step>
            <actionBlock localId="5">
              <connectionPointIn><connection refLocalId="4"/></connectionPointIn>
              <action localId="0"><reference name="Pour"/></action>
              <action localId="0" qualifier="N"><reference name="valve"/></action>
              <action localId="0" qualifier="P"><inline><ST><xhtml:p>batches := batches + 1; lamp := TRUE;</xhtml:p></ST></inline></action>
            </actionBlock>
            <transition localId="6">
              <connectionPointIn><connection refLocalId="4"/></connectionPointIn>
              <condition><reference name="Full"/></condition>
            </transition>
            <jumpStep localId="7" targetName="Idle"><connectionPointIn><connection refLocalId="6"/></connectionPointIn></jumpStep>
          </SFC>
        </body>
      </pou>
    </pous>
  </types>
  <instances>
    <configurations>
      <configuration name="Plant">
        <resource name="Cpu">
          <task name="Main" priority="0" interval="T#10ms"><pouInstance name="mixer" typeName="Mixer"/></task>
        </resource>
        <globalVars><variable name="batches"><type><INT/></type></variable></globalVars>
      </configuration>
    </configurations>
  </instances>
</project>
