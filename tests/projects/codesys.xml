<?xml version="1.0" encoding="utf-8"?>
<project xmlns="http://www.plcopen.org/xml/tc6_0200">
  <fileHeader companyName="" productName="CODESYS" productVersion="CODESYS V3.5"/>
  <types>
    <dataTypes/>
    <pous>
      <pou name="Drive" pouType="functionBlock">
        <interface>
          <localVars><variable name="steps"><type><INT/></type></variable></localVars>
          <addData><data name="http://www.3s-software.com/plcopenxml/pouinheritance"><Inheritance><Implements>IMover</Implements></Inheritance></data></addData>
        </interface>
        <body><ST><xhtml xmlns="http://www.w3.org/1999/xhtml"></xhtml></ST></body>
        <addData>
          <data name="http://www.3s-software.com/plcopenxml/method">
            <Method name="Advance">
              <interface><inputVars><variable name="amount"><type><INT/></type></variable></inputVars></interface>
              <body><ST><xhtml xmlns="http://www.w3.org/1999/xhtml">steps := steps + amount;</xhtml></ST></body>
            </Method>
          </data>
          <data name="http://www.3s-software.com/plcopenxml/property">
            <Property name="Position">
              <interface><returnType><INT/></returnType></interface>
              <GetAccessor><interface/><body><ST><xhtml xmlns="http://www.w3.org/1999/xhtml">Position := steps;</xhtml></ST></body></GetAccessor>
            </Property>
          </data>
        </addData>
      </pou>
      <pou name="Lift" pouType="program">
        <interface>
          <localVars>
            <variable name="drive"><type><derived name="Drive"/></type></variable>
            <variable name="parts"><type><derived name="Halves"/></type></variable>
            <variable name="horn"><type><BOOL/></type></variable>
            <variable name="toots"><type><INT/></type></variable>
          </localVars>
        </interface>
        <actions>
          <action name="Raise"><body><ST><xhtml xmlns="http://www.w3.org/1999/xhtml">drive.Advance(2);</xhtml></ST></body></action>
          <action name="Arrive"><body><ST><xhtml xmlns="http://www.w3.org/1999/xhtml">parts.whole := 16#0102; Shared.height := drive.Position;</xhtml></ST></body></action>
          <action name="Toot"><body><ST><xhtml xmlns="http://www.w3.org/1999/xhtml">toots := toots + 1;</xhtml></ST></body></action>
          <action name="Signal">
            <body><SFC>
              <step localId="0" name="Loud" initialStep="true"/>
              <actionBlock localId="1">
                <connectionPointIn><connection refLocalId="0"/></connectionPointIn>
                <action localId="2" qualifier="N"><reference name="horn"/></action>
                <action localId="3" qualifier="N"><reference name="Toot"/></action>
              </actionBlock>
              <inVariable localId="4"><expression>Loud.t &gt;= T#100ms</expression></inVariable>
              <transition localId="5">
                <connectionPointIn><connection refLocalId="0"/></connectionPointIn>
                <condition><connectionPointIn><connection refLocalId="4"/></connectionPointIn></condition>
              </transition>
              <step localId="6" name="Quiet"><connectionPointIn><connection refLocalId="5"/></connectionPointIn></step>
            </SFC></body>
          </action>
        </actions>
        <transitions><transition name="AtTop"><body><ST><xhtml xmlns="http://www.w3.org/1999/xhtml">drive.Position &gt;= 6</xhtml></ST></body></transition></transitions>
        <body><SFC>
          <step localId="0" name="Rising" initialStep="true">
            <addData><data name="http://www.3s-software.com/plcopenxml/sfc/element"><attributes><attribute guid="700a583f-b4d4-43e4-8c14-629c7cd3bec8">Raise</attribute></attributes></data></addData>
          </step>
          <inVariable localId="1"><expression>AtTop</expression></inVariable>
          <transition localId="2">
            <connectionPointIn><connection refLocalId="0"/></connectionPointIn>
            <condition><connectionPointIn><connection refLocalId="1"/></connectionPointIn></condition>
          </transition>
          <step localId="3" name="Up">
            <connectionPointIn><connection refLocalId="2"/></connectionPointIn>
            <addData><data name="http://www.3s-software.com/plcopenxml/sfc/element"><attributes><attribute guid="a6b08bd8-b696-47e3-9cbf-7408b61c9ff8">Arrive</attribute></attributes></data></addData>
          </step>
          <actionBlock localId="4">
            <connectionPointIn><connection refLocalId="3"/></connectionPointIn>
            <action localId="5" qualifier="N" duration=""><reference name="Signal"/></action>
          </actionBlock>
        </SFC></body>
      </pou>
    </pous>
  </types>
  <instances><configurations/></instances>
  <addData>
    <data name="http://www.3s-software.com/plcopenxml/interface">
      <Interface name="IMover"><Methods><Method name="Advance">
        <interface><inputVars><variable name="amount"><type><INT/></type></variable></inputVars></interface>
      </Method></Methods></Interface>
    </data>
    <data name="http://www.3s-software.com/plcopenxml/union">
      <union name="Halves"><variable name="whole"><type><WORD/></type></variable><variable name="low"><type><BYTE/></type></variable></union>
    </data>
    <data name="http://www.3s-software.com/plcopenxml/application">
      <resource name="Application">
        <task name="Slow" interval="PT0S" priority="5">
          <pouInstance name="Lift" typeName=""/>
          <addData><data name="http://www.3s-software.com/plcopenxml/tasksettings"><TaskSettings KindOfTask="Cyclic" Interval="50000" IntervalUnit="us"/></data></addData>
        </task>
        <globalVars name="Shared"><variable name="height"><type><INT/></type></variable></globalVars>
      </resource>
    </data>
  </addData>
</project>
